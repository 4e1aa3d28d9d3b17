import { z } from "zod";
import { GraftwayError } from "../../../model/error.js";
import type { Connector } from "../connector.js";
import type { ConnectorDefinition, ConnectorLog } from "../define.js";

const ignore = (): void => undefined;
const SILENT: ConnectorLog = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** Opens a plugin as a gateway would, with its options checked. Relative paths start at `directory`. */
export async function openConnector(
  definition: ConnectorDefinition,
  options: unknown = {},
  directory: string = process.cwd(),
): Promise<Connector> {
  const checked = await (definition.options ?? z.strictObject({})).safeParseAsync(options);
  if (!checked.success) {
    const faults = z.prettifyError(checked.error);
    throw new GraftwayError(
      "invalid",
      `The options of the connector ${definition.name} are wrong:\n${faults}`,
    );
  }

  const { signal } = new AbortController();
  return definition.open(checked.data, { source: "test", directory, log: SILENT, signal });
}
