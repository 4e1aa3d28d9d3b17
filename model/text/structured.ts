import type { Value } from "../value.js";
import { decodeText, type DecodeOptions } from "./decode.js";
import { parseJson } from "./json.js";

export interface StructuredOptions extends Omit<DecodeOptions, "fileName"> {
  /** Default: JSON if the file's name ends in `.json`, else YAML. */
  readonly format?: "json" | "yaml";
}

/** Reads a JSON or YAML file, in any encoding that `decodeText` reads, with every number exact. */
export async function parseStructured(
  bytes: Uint8Array,
  fileName: string,
  options: StructuredOptions = {},
): Promise<Value> {
  const { text } = await decodeText(bytes, { ...options, fileName });
  return parseStructuredText(text, fileName, options.format);
}

export async function parseStructuredText(
  text: string,
  fileName: string,
  format: StructuredOptions["format"] = /\.json$/i.test(fileName) ? "json" : "yaml",
): Promise<Value> {
  if (format === "json") return parseJson(text, fileName);

  const { parseYaml } = await import("./yaml.js");
  return parseYaml(text, fileName);
}
