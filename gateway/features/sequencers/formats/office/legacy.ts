import iconv from "iconv-lite";
import type { InputFile, Output } from "../../../../../connectors/sdk/sequencer.js";
import { GraftwayError } from "../../../../../model/error.js";
import { mapProperties } from "../../../../../model/value.js";
import { isDateInRange, type PropertiesInput, type ValueInput } from "../../../../../model/value-input.js";
import { invalid, loadOptional } from "../faults.js";

/** The stream that shows each format. */
const FORMATS = [
  { stream: "WordDocument", format: "doc", type: "office:document" },
  { stream: "Workbook", format: "xls", type: "office:workbook" },
  { stream: "Book", format: "xls", type: "office:workbook" },
  { stream: "PowerPoint Document", format: "ppt", type: "office:presentation" },
];

/** Property ids in the two summary streams of [MS-OLEPS] and [MS-OSHARED]. */
const SUMMARIES = {
  "\u0005SummaryInformation": {
    title: 2,
    subject: 3,
    author: 4,
    keywords: 5,
    description: 6,
    lastModifiedBy: 8,
    created: 12,
    modified: 13,
    pageCount: 14,
    wordCount: 15,
    application: 18,
  },
  "\u0005DocumentSummaryInformation": { category: 2, slideCount: 7, company: 15 },
};

const STREAMS = [...Object.keys(SUMMARIES), ...FORMATS.map(({ stream }) => stream), "EncryptedPackage"];

const [SHORT, INTEGER, CODE_PAGE_TEXT, WIDE_TEXT, FILE_TIME] = [2, 3, 30, 31, 64];
const CODE_PAGES: Record<number, string> = { 1200: "utf-16le", 65001: "utf-8", 10000: "macintosh" };
const MILLISECONDS_1601_TO_1970 = 11_644_473_600_000;

/** The metadata of a doc, xls or ppt file. */
export async function readLegacy(file: InputFile): Promise<Output> {
  const { default: cfb } = await loadOptional("cfb", () => import("cfb"));
  const streams = new Map<string, Buffer>();
  let properties: PropertiesInput = {};

  try {
    const container = cfb.parse(await file.bytes());
    for (const name of STREAMS) {
      // With the slash, an embedded object's stream is not taken for the file's own.
      const entry = cfb.find(container, `/${name}`);
      if (!entry) continue;
      if (entry.size > 0 && entry.content.length < entry.size) throw new Error("a stream is incomplete");
      streams.set(name, entry.size > 0 ? Buffer.from(entry.content) : Buffer.alloc(0));
    }

    for (const [name, ids] of Object.entries(SUMMARIES)) {
      const stream = streams.get(name);
      if (stream) properties = { ...properties, ...readPropertySet(stream, ids) };
    }
  } catch (error) {
    throw new GraftwayError("invalid", "The document is cut short or damaged.", { cause: error });
  }

  if (streams.has("EncryptedPackage")) throw invalid("The document needs a password.");
  const found = FORMATS.find(({ stream }) => streams.has(stream));
  if (!found) throw invalid("The file holds no Word, Excel or PowerPoint document.");

  file.warn(
    `Only the metadata of a .${found.format} file is read. Save it as .${found.format}x for its content.`,
  );
  return { type: found.type, properties: { ...properties, format: found.format } };
}

function readPropertySet(stream: Buffer, ids: Readonly<Record<string, number>>): PropertiesInput {
  const set = stream.subarray(stream.readUInt32LE(44));
  const values = new Map<number, Buffer>();
  for (let i = 0; i < set.readUInt32LE(4); i++) {
    values.set(set.readUInt32LE(8 + i * 8), set.subarray(set.readUInt32LE(12 + i * 8)));
  }

  const codePage = values.get(1)?.readUInt16LE(4) ?? 1252;
  const encoding = CODE_PAGES[codePage] ?? `cp${codePage}`;
  return mapProperties(ids, (id) => {
    const value = values.get(id);
    return value && readValue(value, encoding);
  });
}

function readValue(value: Buffer, encoding: string): ValueInput | undefined {
  switch (value.readUInt16LE(0)) {
    case SHORT:
      return value.readInt16LE(4);
    case INTEGER:
      return value.readInt32LE(4);
    case CODE_PAGE_TEXT:
      return readText(value.subarray(8, 8 + value.readUInt32LE(4)), encoding);
    case WIDE_TEXT:
      return readText(value.subarray(8, 8 + value.readUInt32LE(4) * 2), "utf-16le");
    case FILE_TIME: {
      const time = Number(value.readBigUInt64LE(4) / 10_000n) - MILLISECONDS_1601_TO_1970;
      return time > -MILLISECONDS_1601_TO_1970 && isDateInRange(time) ? new Date(time) : undefined;
    }
    default:
      return undefined;
  }
}

function readText(bytes: Buffer, encoding: string): string | undefined {
  return iconv.decode(bytes, encoding).split("\0", 1)[0] || undefined;
}
