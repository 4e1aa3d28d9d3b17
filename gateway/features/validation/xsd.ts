import { GraftwayError, messageOf } from "../../../model/error.js";
import type { Schema } from "./binding.js";

type Library = typeof import("xmllint-wasm");

const SCHEMA_FILE = "bound-schema.xsd";
const CHECKED_FILE = "checked-file.xml";
const MAX_MEMORY_MIB = 1024;
const EXIT_BAD_SCHEMA = 5;

/** Says what is wrong with an XML text, if anything. libxml2 runs as WebAssembly, with no disk and no network. */
export async function checkXml(schema: Schema, text: string): Promise<string | undefined> {
  const { validateXML, memoryPages } = await loadLibrary();
  try {
    const { valid, rawOutput } = await validateXML({
      xml: fileOf(CHECKED_FILE, text),
      schema: fileOf(SCHEMA_FILE, schema.text),
      preload: schema.includes.map((include) => fileOf(include.name, include.text)),
      maxMemoryPages: MAX_MEMORY_MIB * memoryPages.MiB,
      modifyArguments: (given) => ["--nonet", "--noent", ...given],
    });
    return valid ? undefined : firstFault(rawOutput);
  } catch (error) {
    const fault = firstFault(messageOf(error));
    if (!(error instanceof Error && "code" in error && error.code === EXIT_BAD_SCHEMA)) return fault;

    const advice = /load|locate/.test(fault)
      ? " Nothing is fetched: send that file along as an include."
      : "";
    throw new GraftwayError("invalid", `The XSD is not valid: ${fault}.${advice}`);
  }
}

async function loadLibrary(): Promise<Library> {
  try {
    return await import("xmllint-wasm");
  } catch {
    const advice = 'Run "npm install xmllint-wasm" where graftway is installed.';
    throw new GraftwayError(
      "refused",
      `Checking XML against an XSD takes the package xmllint-wasm. ${advice}`,
    );
  }
}

/** The text is decoded already, so the encoding that it declares no longer holds. */
function fileOf(fileName: string, text: string): { fileName: string; contents: string } {
  const declared = /^(<\?xml[^>]{0,200}?encoding\s{0,20}=\s{0,20}["'])[^"']{0,100}/;
  return { fileName, contents: text.replace(declared, "$1UTF-8") };
}

function firstFault(output: string): string {
  // A quoted value may span lines, whereas a parser's error is followed by an excerpt.
  const end = /^.*Schemas validity/.test(output) ? /\n(?=checked-file\.xml)/ : "\n";
  const [fault = ""] = output.trim().split(end, 1);
  return fault
    .slice(0, 600)
    .replaceAll("\n", "\\n")
    .replace(/^(?:checked-file\.xml|bound-schema\.xsd):(\d+):/, "line $1:")
    .replace(/ (?:element \S+ )?(?:Schemas (?:validity|parser)|parser) error ?:/, "")
    .replace(/\.$/, "");
}
