import { invalid } from "../faults.js";
import { readDate } from "./dates.js";
import { readNumber } from "./numbers.js";
import type { TableOptions } from "./options.js";
import { filledCells, type TableCell, type TableRow, textOf } from "./row.js";

/** How many rows at the top are searched for the header. */
export const SAMPLE_ROWS = 100;

/** The position of the header in the first rows of a table, or -1 if it has none. */
export function findHeader(sample: readonly TableRow[], wanted: TableOptions["header"]): number {
  if (wanted === false || sample.length === 0) return -1;
  if (wanted !== true) {
    const position = sample.findIndex((row) => row.line === wanted);
    if (position !== -1) return position;
    throw invalid(
      `The header option names line ${wanted}, which is empty or not among the first ${SAMPLE_ROWS} rows.`,
    );
  }

  const counts = sample.map((row) => filledCells(row).length).sort((a, b) => a - b);
  const width = counts[Math.floor(counts.length * 0.75)] ?? 0;
  const position = sample.findIndex((row, i) => !standsAboveHeader(row, sample.slice(i + 1), width));

  // Rows are passed over only for a row that reads as names.
  const candidate = sample[position];
  return candidate && isLabels(candidate) ? position : 0;
}

/** Whether a row could name columns: no value in it but years. */
export function isLabels(row: TableRow): boolean {
  return row.cells.every((cell) => !isValue(cell) || /^(19|20)\d\d$/.test(textOf(cell)));
}

/** Unique names for the columns: `column3` where the header has none, `price_2` for a second `price`. */
export function nameColumns<Column>(header: TableRow | undefined, columns: Column[]): Map<string, Column> {
  const named = new Map<string, Column>();
  for (const [i, column] of columns.entries()) {
    const base = textOf(header?.cells[i]).replace(/\s+/g, " ") || `column${i + 1}`;
    let name = base;
    for (let repeat = 2; named.has(name); repeat++) name = `${base}_${repeat}`;
    named.set(name, column);
  }
  return named;
}

/** A title, a comment, export details, or group names above the column names. */
function standsAboveHeader(row: TableRow, below: readonly TableRow[], width: number): boolean {
  const filled = filledCells(row).length;
  const [next, ...rest] = below;
  if (!next) return false;
  if (filled === 1 && /^(# |```)/.test(textOf(row.cells[0]))) return true;

  // A data frame's export leaves the name of its first column out.
  const lacksOnlyFirst = row.cells[0] === "" && filled === width - 1;
  if (filled <= width / 2 && !lacksOnlyFirst) return true;

  const isOutdone = filled < filledCells(next).length && isLabels(next);
  return isOutdone && next.cells.some((cell, column) => cell !== "" && holdsValues(rest, column));
}

function holdsValues(rows: readonly TableRow[], column: number): boolean {
  const cells = rows.map((row) => row.cells[column] ?? "").filter((cell) => cell !== "");
  return cells.length > 0 && cells.every(isValue);
}

function isValue(cell: TableCell): boolean {
  if (typeof cell !== "string") return true;
  return (readNumber(cell, ".") ?? readNumber(cell, ",") ?? readDate(cell, "dmy")) !== undefined;
}
