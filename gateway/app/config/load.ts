import { readFile, stat } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import type { ConnectorDefinition } from "../../../connectors/sdk/define.js";
import { GraftwayError, messageOf } from "../../../model/error.js";
import { decodeText } from "../../../model/text/decode.js";
import type { NamedText } from "../../../model/text/position.js";
import { parseStructuredText } from "../../../model/text/structured.js";
import { mapProperties, type Value } from "../../../model/value.js";
import { isPlainObject } from "../../../model/value-input.js";
import { checkConnector, loadConnector } from "../../sources/connections/registry.js";
import type { SourceConfig } from "../../sources/connections/settings.js";
import { ConfigChecker } from "./checker.js";
import { configError } from "./faults.js";
import { checkProjections } from "./projections.js";
import { type Config, type ConfigInput, configSchema } from "./schema.js";
import { loadRules } from "./sequencer-rules.js";
import { type EnvironmentVariables, type Substituted, substituteVariables } from "./variables.js";

export interface EmbeddedSourceInput extends Omit<NonNullable<ConfigInput["sources"]>[string], "connector"> {
  readonly connector: string | ConnectorDefinition;
}

/** A configuration as a program gives it: a source's connector may be the definition itself. */
export interface EmbeddedConfigInput extends Omit<ConfigInput, "sources"> {
  readonly sources?: Readonly<Record<string, EmbeddedSourceInput>>;
}

type LoadedConnector = Pick<SourceConfig, "definition" | "checkedOptions">;

const MAX_FILE_BYTES = 4 * 2 ** 20;

/** Reads and checks a YAML or JSON file, and loads its connectors. One error lists all the faults. */
export async function loadConfig(file: string, env: EnvironmentVariables = process.env): Promise<Config> {
  const { text, assumed } = await decodeText(await readConfigFile(file), { fileName: file });
  const source = { text, fileName: file };

  const document = await parseDocument(source);
  if (document === null)
    throw configError([{ path: [], message: "the file is empty. For the defaults, write {}." }], source);

  const config = await check(substituteVariables(document, env), dirname(resolve(file)), source);
  const warnings = assumed ? [`${file} is not UTF-8, and was read as ${assumed}.`] : [];
  return { ...config, file: resolve(file), warnings };
}

/** Checks a configuration that a program made. `${NAME}` is plain text here. */
export async function resolveConfig(input: EmbeddedConfigInput, directory: string): Promise<Config> {
  return check({ input, substitutions: [], faults: [] }, resolve(directory));
}

async function readConfigFile(file: string): Promise<Buffer> {
  let fault: string;
  try {
    const stats = await stat(file);
    if (stats.isFile() && stats.size <= MAX_FILE_BYTES) return await readFile(file);
    fault = stats.isFile() ? "it is larger than 4 MB" : "it is not a file";
  } catch (error) {
    fault = messageOf(error).startsWith("ENOENT") ? "there is no such file" : messageOf(error);
  }
  throw new GraftwayError("invalid", `Cannot read the configuration ${file}: ${fault}.`, {
    reason: "CONFIGURATION",
  });
}

async function parseDocument({ text, fileName }: NamedText): Promise<Value> {
  try {
    return await parseStructuredText(text, fileName);
  } catch (error) {
    if (!(error instanceof GraftwayError)) throw error;

    const line = text.split(/\r\n?|\n/)[Number(error.metadata.line) - 1] ?? "";
    const hint = /[{[][^"']*\$\{/.test(line) ? ' Between brackets, a variable needs quotes: "${NAME}".' : "";
    throw new GraftwayError("invalid", error.message + hint, { reason: "CONFIGURATION" });
  }
}

async function check(substituted: Substituted, directory: string, file?: NamedText): Promise<Config> {
  const checker = new ConfigChecker(substituted);
  const { input } = substituted;
  const fields = isPlainObject(input) ? input : {};
  const sources = isPlainObject(fields.sources) ? fields.sources : {};

  // Each step goes on after the faults of the others, so that one run shows them all.
  const named = isPlainObject(fields.sources)
    ? { ...fields, sources: mapProperties(sources, withConnectorName) }
    : input;
  const config = await checker.parse(configSchema, named, []);
  if (Array.isArray(fields.projections)) checkProjections(fields.projections, Object.keys(sources), checker);

  const resolved: [string, SourceConfig][] = [];
  for (const [name, source] of Object.entries(sources)) {
    // zod silently skips this key.
    if (name === "__proto__") checker.add(["sources", name], "pick another name.");

    const connector = await loadSource(name, source, directory, checker);
    const settings = config?.sources[name];
    if (!connector || !settings) continue;

    const maxCalls = settings.maxCalls ?? config.limits.callsPerSource;
    resolved.push([name, { ...settings, ...connector, maxCalls }]);
  }

  const sequencers = await loadRules(config?.sequencers ?? [], directory, checker);
  if (!config || checker.faults.length > 0) throw configError(checker.faults, file);
  return { ...config, directory, warnings: [], sequencers, sources: Object.fromEntries(resolved) };
}

/** The schema knows connectors by name only. */
function withConnectorName(source: unknown): unknown {
  if (!isPlainObject(source) || !isDefinition(source.connector)) return source;
  return { ...source, connector: "name" in source.connector ? source.connector.name : undefined };
}

function isDefinition(connector: unknown): connector is object {
  return typeof connector === "object" && connector !== null && "open" in connector;
}

async function loadSource(
  name: string,
  source: unknown,
  directory: string,
  checker: ConfigChecker,
): Promise<LoadedConnector | undefined> {
  if (!isPlainObject(source)) return undefined;

  const { connector, options } = source;
  let definition: ConnectorDefinition;
  try {
    if (isDefinition(connector)) definition = checkConnector(connector);
    else if (typeof connector === "string" && connector !== "")
      definition = await loadConnector(connector, directory);
    else return undefined;
  } catch (error) {
    checker.add(["sources", name, "connector"], messageOf(error));
    return undefined;
  }

  if (!isPlainObject(options ?? {})) return undefined;
  const checkedOptions = await checker.options(definition.options, options, ["sources", name, "options"]);
  return { definition, checkedOptions };
}
