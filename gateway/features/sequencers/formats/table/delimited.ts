import { pipeline } from "node:stream";
import { CsvError, type Options, parse } from "csv-parse";
import { parse as parseAll } from "csv-parse/sync";
import type { GraftwayError } from "../../../../../model/error.js";
import { MAX_NODE_BYTES } from "../../run/job.js";
import { exhausted, invalid } from "../faults.js";
import { cleanText, type TableRow } from "./row.js";

interface Dialect {
  readonly delimiter: string;
  /** The file opens with Excel's `sep=;` line. */
  readonly hasHint: boolean;
}

// On a tie the earlier wins: a comma is the likeliest of these to be part of a value.
const DELIMITERS = ["\t", ";", ",", "|"];
const SAMPLE_LENGTH = 65_536;
const SAMPLE_RECORDS = 100;

function parserOptions(delimiter: string): Options {
  return {
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    // Lets a quoted value follow a space. A tab is white space too, so it would swallow empty cells.
    trim: delimiter.trim() !== "",
    max_record_size: MAX_NODE_BYTES,
  };
}

export async function findDialect(text: AsyncIterable<string>, given: string | undefined): Promise<Dialect> {
  let sample = "";
  for await (const piece of text) {
    sample += piece;
    if (sample.length >= SAMPLE_LENGTH) break;
  }

  const hint = /^"?sep=([^"\r\n])"?[\r\n]/i.exec(sample)?.[1];
  const scored = DELIMITERS.map((delimiter) => ({ delimiter, score: scoreOf(sample, delimiter) }));
  const [best] = scored.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score);
  return { delimiter: given ?? hint ?? best?.delimiter ?? ",", hasHint: hint !== undefined };
}

/** The share of records that a delimiter cuts into one same number of cells. Under a half counts as none. */
function scoreOf(sample: string, delimiter: string): number {
  const options = { ...parserOptions(delimiter), to: SAMPLE_RECORDS, skip_records_with_error: true };
  const records = parseAll(sample, options).filter((cells) => cells.length > 1 || cells[0]?.trim());

  const cut = records.filter((cells) => cells.length > 1);
  const byWidth = new Map<number, number>();
  for (const { length } of cut) byWidth.set(length, (byWidth.get(length) ?? 0) + 1);

  // A separator that is missing from most lines, or from the first line of a plain table, is part of the text.
  const cutsFirst = (records[0]?.length ?? 0) > 1;
  if (cut.length * 2 < records.length && !cutsFirst) return 0;

  // Quotes left in the cells show that the cuts went through quoted values.
  const strayQuotes = cut.filter((cells) => cells.some((cell) => cell.includes('"'))).length;
  return (Math.max(0, ...byWidth.values()) - strayQuotes / 4) / records.length || 0;
}

export async function* readRows(text: AsyncIterable<string>, dialect: Dialect): AsyncIterable<TableRow[]> {
  let ending = "";
  async function* watchEnding(): AsyncIterable<string> {
    for await (const piece of text) {
      ending = piece.slice(-1);
      yield piece;
    }
  }

  // A fault of either stream is thrown by the loop below.
  const parser = pipeline(watchEnding(), parse(parserOptions(dialect.delimiter)), () => undefined);

  let line = 1;
  let width = 0;
  let shortRows = 0;
  let lastIsShort = false;

  try {
    for await (const records of batchesOf(parser)) {
      const rows: TableRow[] = [];
      for (const record of records) {
        const row = { line, cells: record.map(cleanText) };
        line += 1 + record.reduce((breaks, cell) => breaks + countLineBreaks(cell), 0);

        lastIsShort = false;
        if ((dialect.hasHint && row.line === 1) || isBlankOrFence(row.cells)) continue;

        lastIsShort = record.length < width;
        if (lastIsShort) shortRows += 1;
        width = record.length;
        rows.push(row);
      }
      yield rows;
    }
  } catch (error) {
    throw error instanceof CsvError ? explain(error) : error;
  }

  if (lastIsShort && shortRows === 1 && !/[\r\n]/.test(ending)) {
    throw invalid(`The file stops in the middle of line ${line - 1}: it seems cut short.`);
  }
}

/** Each time, all the records that the parser has ready. */
async function* batchesOf(
  parser: AsyncIterable<string[]> & { read(): string[] | null },
): AsyncIterable<string[][]> {
  for await (const first of parser) {
    const records = [first];
    for (let record = parser.read(); record; record = parser.read()) records.push(record);
    yield records;
  }
}

/** A code fence comes along when a table is copied from Markdown. */
function isBlankOrFence(cells: readonly string[]): boolean {
  return cells.length === 1 && /^(```\w*)?$/.test(cells[0] ?? "");
}

function countLineBreaks(cell: string): number {
  return cell.includes("\n") || cell.includes("\r") ? cell.split(/\r\n?|\n/).length - 1 : 0;
}

function explain(error: CsvError): GraftwayError {
  const line = String(error.lines);
  if (error.code === "CSV_QUOTE_NOT_CLOSED") {
    return invalid(`The file ends on line ${line} inside quotes: it is cut short, or a quote is not closed.`);
  }
  if (error.code === "CSV_MAX_RECORD_SIZE") {
    return exhausted(`The row at line ${line} is too long for a node. Look for a quote that is not closed.`);
  }
  return invalid(`Line ${line} has a misplaced quote. Inside a quoted value, write a quote twice.`);
}
