// The thread in which whole files, and whatever else may take long, are checked.

import { parentPort } from "node:worker_threads";
import { LRUCache } from "lru-cache";
import { type ErrorKind, hasKind, messageOf, toError } from "../../../model/error.js";
import { decodeText } from "../../../model/text/decode.js";
import { parseStructuredText } from "../../../model/text/structured.js";
import type { Schema } from "./binding.js";
import type { JsonCheck } from "./json-schema.js";
import { plainJson } from "./plain.js";
import { checkXml } from "./xsd.js";

export interface SchemaCheckRequest {
  readonly schemaId: string;
  readonly schema: Schema;
  readonly content: { readonly json: string } | { readonly name: string; readonly bytes: Uint8Array };
}

/** What is wrong with the content, if anything, or why that cannot be told. */
export type SchemaCheckReply =
  { readonly fault: string | undefined } | { readonly kind: ErrorKind; readonly message: string };

const compiled = new LRUCache<string, JsonCheck>({ max: 100 });

async function faultOf({ schemaId, schema, content }: SchemaCheckRequest): Promise<string | undefined> {
  let text: string;
  try {
    text = await textOf(schema, content);
  } catch (error) {
    if (!hasKind(error, "invalid")) throw error;
    return messageOf(error).replace(/\.$/, "");
  }
  if (schema.kind === "xsd") return checkXml(schema, text);

  const check = compiled.get(schemaId) ?? (await import("./json-schema.js")).compileJsonSchema(schema);
  compiled.set(schemaId, check);
  return check(JSON.parse(text));
}

/** XML, or plain JSON. */
async function textOf({ kind }: Schema, content: SchemaCheckRequest["content"]): Promise<string> {
  if ("json" in content) return content.json;

  const { name, bytes } = content;
  const { text } = await decodeText(bytes, { fileName: name });
  if (kind === "xsd") return text;
  return plainJson(await parseStructuredText(text, name, /\.ya?ml$/i.test(name) ? "yaml" : "json"));
}

parentPort?.on("message", (request: SchemaCheckRequest) => {
  const reply = (message: SchemaCheckReply): void => parentPort?.postMessage(message);
  faultOf(request).then(
    (fault) => reply({ fault }),
    (error: unknown) => reply({ kind: toError(error).kind, message: messageOf(error) }),
  );
});
