import { GraftwayError, quote } from "../../../../model/error.js";
import { decodeTextStream } from "../../../../model/text/decode.js";
import { XmlCursor } from "../../../../model/xml/cursor.js";
import { draftBatches } from "../../../tree/commit/draft-fill.js";
import { readData } from "./data-reader.js";
import { DocumentViewReader } from "./document-reader.js";
import type { IncomingNode, TransferView } from "./format.js";
import type { ImportContext } from "./import-context.js";
import { readJsonView, startsAsNode } from "./json-reader.js";
import { JsonScanner } from "./json-scanner.js";
import { SystemViewReader } from "./system-reader.js";
import { SV } from "./xml-names.js";

/** White space, the bytes of byte-order marks, and the zeros of UTF-16 and UTF-32. */
const LEADING = new Set([0x20, 0x09, 0x0a, 0x0d, 0xef, 0xbb, 0xbf, 0xfe, 0xff, 0x00]);
const MAX_LEADING = 2 ** 20;
/** How much of a JSON file tells an export from other data. */
const JSON_HEAD = 2 ** 16;
/** By a file's first character. */
const ADVICE = new Map([
  ["\x1f", "If it is compressed, unpack it first."],
  ["P", "If it is a ZIP archive, unpack it first."],
  ["`", "Remove the ``` lines around it."],
  ["/", "Remove the comment: JSON has none."],
]);

interface OpenFile {
  readonly view: TransferView;
  /** It ends only once the whole file has arrived and is well formed. */
  readonly nodes: AsyncIterable<IncomingNode[]>;
}

/** Finds out which view a file is, unless it is told, and starts to read it. */
export async function openFile(
  file: AsyncIterable<Uint8Array>,
  context: ImportContext,
  wanted?: TransferView,
): Promise<OpenFile> {
  const { first, bytes } = await peek(file);
  if (first === undefined) throw new GraftwayError("invalid", "The file is empty.");
  if (wanted ? wanted === "json" || wanted === "data" : "{[".includes(first))
    return openJson(decodeTextStream(bytes, context.decoding), context, wanted);

  if (first !== "<") {
    const expected = wanted ? 'XML, which starts with "<"' : 'XML or JSON, which start with "<" or "{"';
    const advice = ADVICE.get(first) ?? `It starts with ${quote(first)}.`;
    throw context.fault(1, `this is not ${expected}. ${advice}`);
  }

  const { readXmlBatches } = await import("../../../../model/xml/reader.js");
  const events = new XmlCursor(readXmlBatches(bytes, { ...context.decoding, textInPieces: true }));
  const top = await events.next();
  if (top?.type !== "open") throw context.fault(1, "the file has no element.");

  if (wanted === undefined && top.name === "sv:node" && top.uri !== SV)
    throw context.fault(top.line, `system view needs xmlns:sv="${SV}".`);
  const view = wanted ?? (top.uri === SV ? "system" : "document");
  const Reader = view === "system" ? SystemViewReader : DocumentViewReader;
  return { view, nodes: new Reader(events, context).nodes(top) };
}

async function openJson(
  rest: AsyncGenerator<string>,
  context: ImportContext,
  wanted?: TransferView,
): Promise<OpenFile> {
  let head = "";
  while (head.length < JSON_HEAD) {
    const next = await rest.next();
    if (next.done) break;
    head += next.value;
  }

  const view = wanted ?? (startsAsNode(head.slice(0, JSON_HEAD)) ? "json" : "data");
  const json = new JsonScanner(rejoin([head], rest), context);
  return { view, nodes: draftBatches(view === "json" ? readJsonView(json) : readData(json)) };
}

/** A file's first character after white space and byte-order marks, and a stream of the whole file. */
async function peek(
  file: AsyncIterable<Uint8Array>,
): Promise<{ first?: string; bytes: AsyncIterable<Uint8Array> }> {
  const rest = file[Symbol.asyncIterator]();
  const head: Uint8Array[] = [];
  let first: number | undefined;

  for (let length = 0; first === undefined;) {
    const next = await rest.next();
    if (next.done) break;
    head.push(next.value);
    length += next.value.length + 1;
    first = next.value.find((byte) => !LEADING.has(byte)) ?? (length > MAX_LEADING ? 0 : undefined);
  }

  return { first: first === undefined ? undefined : String.fromCharCode(first), bytes: rejoin(head, rest) };
}

/** A stream again from its start, after `head` has been read from it. */
async function* rejoin<Item>(head: Item[], rest: AsyncIterator<Item>): AsyncGenerator<Item> {
  yield* head.splice(0);
  yield* { [Symbol.asyncIterator]: () => rest };
}
