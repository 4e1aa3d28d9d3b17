import { GraftwayError } from "../../../../model/error.js";

export const MISSING_PARSER = "MISSING_PARSER";

/** The file, or what a sequencer made of it, is malformed. */
export function invalid(message: string): GraftwayError {
  return new GraftwayError("invalid", message);
}

/** The file, or what a sequencer made of it, is past a limit. */
export function exhausted(message: string): GraftwayError {
  return new GraftwayError("exhausted", message);
}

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
