import { GraftwayError } from "../../../../model/error.js";

export const MISSING_PARSER = "MISSING_PARSER";

/** Loads a parser that is not installed with the gateway, or says how to get it. */
export async function loadOptional<Module>(packages: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    const isMissing =
      error instanceof Error && "code" in error && String(error.code).endsWith("MODULE_NOT_FOUND");
    if (!isMissing) throw error;
    throw new GraftwayError(
      "refused",
      `The parser for this file is optional, and is not installed. Run "npm install ${packages}" ` +
        'where Graftway is installed, and then "graftway sequencers retry".',
      { reason: MISSING_PARSER },
    );
  }
}
