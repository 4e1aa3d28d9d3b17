import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { GraftwayError, messageOf, quote } from "../../model/error.js";
import { STANDARD_INPUT } from "./local-files.js";
import { warn } from "./output.js";

/** A small local file, or standard input, in whatever encoding it was saved. */
export async function readTextFile(fileName: string): Promise<string> {
  const reading = fileName === STANDARD_INPUT ? buffer(process.stdin) : readFile(fileName);
  const bytes = await reading.catch((error: unknown) => {
    throw new GraftwayError("invalid", `Cannot read ${quote(fileName)}: ${messageOf(error)}`);
  });

  const { decodeText } = await import("../../model/text/decode.js");
  const { text, assumed } = await decodeText(bytes, { fileName });
  if (assumed) warn(`${fileName} is not UTF-8, and was read as ${assumed}.`);
  return text;
}
