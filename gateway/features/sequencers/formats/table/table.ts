import type { Output, OutputChild } from "../../../../../connectors/sdk/sequencer.js";
import { quote } from "../../../../../model/error.js";
import { exhausted, invalid } from "../faults.js";
import { inferColumns, type Inference, readCell } from "./columns.js";
import { findHeader, isLabels, nameColumns, SAMPLE_ROWS } from "./header.js";
import { ColumnProfile, numberIn } from "./profile.js";
import { filledCells, type TableRow, textOf } from "./row.js";

interface TableSource extends Inference {
  /** Reads the rows from the top. It is called three times, so that no table need fit in memory. */
  rows(): AsyncIterable<TableRow>;
  /** In delimited text, a row with more cells than the header has slipped out of its columns. */
  readonly delimited: boolean;
}

const MAX_COLUMNS = 16_384;
const TOTALS = /^(?:grand |sub-?)?(?:totals?|totale|totaal|sum|summe|gesamt|итого|合计|合計):?$/i;

/** A table as nodes: one child for each row, named by its number, with a typed property for each column. */
export async function readTable(source: TableSource): Promise<Pick<Output, "properties" | "children">> {
  const sample = await firstRows(source);
  const position = findHeader(sample, source.options.header);
  const header = sample[position];
  const above = sample.slice(0, Math.max(position, 0));
  if (header && source.options.header === true) warnOfHeader(header, above, source);

  const { profiles, rowCount, totals } = await profileTable(source, header);
  const named = nameColumns(header, profiles);
  const columns = inferColumns(named, source);

  const isUsed = (i: number): boolean =>
    textOf(header?.cells[i]) !== "" || Boolean(profiles[i]?.firstValue ?? profiles[i]?.firstMissing);
  const used = columns.filter((_, i) => isUsed(i));
  for (const name of Object.keys(source.options.columns)) {
    if (!named.has(name))
      source.warn(`The option columns names ${quote(name)}, but the table has no such column.`);
  }

  async function* rowNodes(): AsyncIterable<OutputChild> {
    let number = 0;
    for await (const { line, cells } of rowsBelow(source, header)) {
      if (line === totals?.line) return;

      number += 1;
      const values = columns.map((it, i) => [it.name, readCell(cells[i] ?? "", it, line)] as const);
      yield { name: String(number), type: "table:row", properties: Object.fromEntries(values) };
    }
  }

  return {
    properties: {
      columns: used.map((column) => column.name),
      columnTypes: used.map((column) => column.type),
      rowCount,
      title: above.length > 0 ? above.map(printRow).join("\n") : undefined,
      totals: totals && printRow(totals),
    },
    children: rowNodes(),
  };
}

async function firstRows(source: TableSource): Promise<TableRow[]> {
  const sample: TableRow[] = [];
  for await (const row of rowsBelow(source, undefined)) {
    if (sample.push(row) === SAMPLE_ROWS) break;
  }
  return sample;
}

async function* rowsBelow(source: TableSource, header: TableRow | undefined): AsyncIterable<TableRow> {
  for await (const row of source.rows()) {
    if (row.line <= (header?.line ?? 0) || source.options.skip.includes(row.line)) continue;
    if (row.cells.some((cell) => cell !== "")) yield row;
  }
}

function warnOfHeader(header: TableRow, above: readonly TableRow[], source: TableSource): void {
  if (above.length > 0) {
    source.warn(
      `Line ${header.line} is taken as the header, and the rows above it as a title. ` +
        "If that is wrong, set the option header to the right line.",
    );
  } else if (!isLabels(header)) {
    source.warn(
      `Line ${header.line} is taken as the header, but looks like data. If it is, set the option header to false.`,
    );
  }
}

async function profileTable(source: TableSource, header: TableRow | undefined) {
  const profiles: ColumnProfile[] = [];
  let rowCount = 0;
  let firstShort: TableRow | undefined;

  function widen(row: TableRow): void {
    if (row.cells.length > MAX_COLUMNS) {
      throw exhausted(`Line ${row.line} has more than ${MAX_COLUMNS} columns.`);
    }
    while (profiles.length < row.cells.length) profiles.push(new ColumnProfile());
  }

  function add(row: TableRow): void {
    widen(row);
    row.cells.forEach((cell, i) => profiles[i]?.add(cell, row.line));
    rowCount += 1;
  }

  if (header) widen(header);
  const namedWidth = header ? header.cells.findLastIndex((cell) => cell !== "") + 1 : 0;

  // Each row is held back until the next arrives, since the last one may be the totals.
  let last: TableRow | undefined;
  for await (const row of rowsBelow(source, header)) {
    if (header && source.delimited) refuseOverflow(row, header);
    if (source.delimited && row.cells.length < namedWidth) firstShort ??= row;
    if (last) add(last);
    last = row;
  }

  const totals = last && isTotals(last, profiles) ? last : undefined;
  if (totals) source.warn(`Line ${totals.line} holds totals, and is left out of the rows.`);
  else if (last) add(last);

  if (firstShort)
    source.warn(`Some rows have fewer cells than the header, the first on line ${firstShort.line}.`);
  return { profiles, rowCount, totals };
}

function refuseOverflow(row: TableRow, header: TableRow): void {
  const width = header.cells.length;
  if (row.cells.length <= width || row.cells.slice(width).every((cell) => cell === "")) return;

  throw invalid(
    `Line ${row.line} has ${row.cells.length} cells, but the header on line ${header.line} has ${width}. ` +
      "Put quotes around values that hold the separator, or set the option delimiter or header.",
  );
}

/** A label alone is not enough: Total is also the name of a company. */
function isTotals(row: TableRow, profiles: readonly ColumnProfile[]): boolean {
  if (!TOTALS.test(textOf(filledCells(row)[0]))) return false;

  return row.cells.some((cell, i) =>
    ([".", ","] as const).some((mark) => {
      const numbers = profiles[i]?.numbers[mark];
      if (!numbers?.fitsAll) return false;
      return Math.abs(Number(numberIn(cell, mark)) - numbers.sum) <= 0.011 + Math.abs(numbers.sum) * 1e-9;
    }),
  );
}

function printRow(row: TableRow): string {
  return filledCells(row).map(textOf).join("\t");
}
