import type { InputFile, Output, OutputChild } from "../../../../../connectors/sdk/sequencer.js";
import { quote } from "../../../../../model/error.js";
import { setField, type Value } from "../../../../../model/value.js";
import { exhausted, invalid } from "../faults.js";
import { readCell } from "./cells.js";
import { inferColumns, type Inference } from "./columns.js";
import { findHeader, isLabels, nameColumns, SAMPLE_ROWS } from "./header.js";
import { ColumnProfile, numberIn } from "./profile.js";
import { filledCells, type TableRow, textOf } from "./row.js";
import { RowSpool } from "./row-spool.js";

interface TableSource extends Inference {
  /** In batches. They are read once, and no table need fit in memory. */
  readonly rows: AsyncIterable<readonly TableRow[]>;
  readonly file: InputFile;
  /** In delimited text, a row with more cells than the header has slipped out of its columns. */
  readonly delimited: boolean;
}

type RowBatches = AsyncGenerator<TableRow[], void>;

const MAX_COLUMNS = 16_384;
const TOTALS = /^(?:grand |sub-?)?(?:totals?|totale|totaal|sum|summe|gesamt|итого|合计|合計):?$/i;

/** A table as nodes: one child for each row, named by its number, with a typed property for each column. */
export async function readTable(source: TableSource): Promise<Pick<Output, "properties" | "children">> {
  const batches = filledRows(source);
  try {
    return await tableOf(source, batches);
  } finally {
    await batches.return();
  }
}

async function tableOf(
  source: TableSource,
  batches: RowBatches,
): Promise<Pick<Output, "properties" | "children">> {
  const first = await firstRows(batches);
  const sample = first.slice(0, SAMPLE_ROWS);
  const position = findHeader(sample, source.options.header);
  const header = sample[position];
  const above = sample.slice(0, Math.max(position, 0));
  if (header && source.options.header === true) warnOfHeader(header, above, source);

  // A sequencer's input lies in a private folder, which is emptied after each file.
  const spool = new RowSpool(`${source.file.localPath}.rows`);
  async function* rowsBelow(): RowBatches {
    const start = first.slice(position + 1);
    spool.add(start);
    yield start;
    for await (const rows of batches) {
      spool.add(rows);
      yield rows;
    }
  }

  const { profiles, rowCount, totals } = await profileTable(source, header, rowsBelow());
  const named = nameColumns(header, profiles);
  const columns = inferColumns(named, source);

  const isUsed = (i: number): boolean =>
    textOf(header?.cells[i]) !== "" || Boolean(profiles[i]?.firstValue ?? profiles[i]?.firstMissing);
  const used = columns.filter((_, i) => isUsed(i));
  for (const name of Object.keys(source.options.columns)) {
    if (!named.has(name))
      source.warn(`The option columns names ${quote(name)}, but the table has no such column.`);
  }

  function* rowNodes(): Iterable<OutputChild> {
    let number = 0;
    for (const { line, cells } of spool.read()) {
      if (line === totals?.line) return;

      const properties: Record<string, Value> = {};
      columns.forEach((column, i) => {
        const value = readCell(cells[i] ?? "", column, line);
        if (value !== undefined) setField(properties, column.name, value);
      });
      yield { name: String(++number), type: "table:row", properties };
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

/** At least as many as are searched for the header, if the table has them. */
async function firstRows(batches: RowBatches): Promise<TableRow[]> {
  let rows: TableRow[] = [];
  while (rows.length < SAMPLE_ROWS) {
    const next = await batches.next();
    if (next.done) break;
    rows = rows.concat(next.value);
  }
  return rows;
}

async function* filledRows({ rows, options }: TableSource): RowBatches {
  const skipped = new Set(options.skip);
  for await (const batch of rows)
    yield batch.filter(({ line, cells }) => !skipped.has(line) && cells.some((cell) => cell !== ""));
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

async function profileTable(source: TableSource, header: TableRow | undefined, batches: RowBatches) {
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
  for await (const rows of batches) {
    for (const row of rows) {
      if (header && source.delimited) refuseOverflow(row, header);
      if (source.delimited && row.cells.length < namedWidth) firstShort ??= row;
      if (last) add(last);
      last = row;
    }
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
