import { textOf } from "../../model/convert.js";
import { GraftwayError } from "../../model/error.js";
import { familyOf } from "../../model/query/compare.js";
import { columnNames } from "../../model/query/result.js";
import { escapeControls } from "../../model/text/controls.js";
import { type Properties, propertyOf, type Value } from "../../model/value.js";
import { sizeOfValue } from "../../model/value-size.js";
import type { QueryResult } from "../typescript/query.js";
import { formatValue, table } from "./format.js";
import { jsonLine } from "./json.js";
import { print, write } from "./output.js";

const TABLE_PAGE = 1000;
const MAX_HELD_BYTES = 256 * 2 ** 20;

/** What a spreadsheet would take for a formula, also in full width or after blanks. */
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

/** A table for each thousand rows, so that a long result starts to show at once. */
export async function printTable(result: QueryResult): Promise<void> {
  const printPage = (rows: readonly Properties[]): Promise<void> => {
    const names = columnNames(result.columns, rows.flatMap(Object.keys));
    return print(table([names, ...rows.map((row) => cellsOf(row, names).map(forPeople))]));
  };

  const page: Properties[] = [];
  let count = 0;
  for await (const row of result) {
    count++;
    if (page.push(row) === TABLE_PAGE) await printPage(page.splice(0));
  }
  if (page.length > 0) await printPage(page);
  await print(`(${count} ${count === 1 ? "row" : "rows"})`);
}

/** RFC 4180. With `*`, rows are held until the last, since any of them may add a column to the header. */
export async function printCsv(result: QueryResult): Promise<void> {
  const held: Properties[] = [];
  let heldBytes = 0;
  let names: string[] | undefined;

  for await (const row of result) {
    if (result.columns.some(({ isWildcard }) => isWildcard)) {
      held.push(row);
      heldBytes += sizeOfValue(row);
      if (heldBytes <= MAX_HELD_BYTES) continue;
      throw new GraftwayError(
        "exhausted",
        "With *, --csv holds at most 256 MiB of rows. Name the columns to stream any number.",
      );
    }

    if (!names) await writeRecord((names = columnNames(result.columns, [])));
    await writeRecord(cellsOf(row, names));
  }
  if (names) return;

  const allNames = columnNames(result.columns, held.flatMap(Object.keys));
  await writeRecord(allNames);
  for (const row of held) await writeRecord(cellsOf(row, allNames));
}

function cellsOf(row: Properties, names: readonly string[]): Value[] {
  return names.map((name) => propertyOf(row, name) ?? null);
}

function forPeople(value: Value): string {
  if (value === null) return "";
  return ["text", "number"].includes(familyOf(value)) ? (textOf(value) ?? "") : formatValue(value);
}

function writeRecord(cells: readonly Value[]): Promise<void> {
  // A blank line would be skipped by most readers.
  return write(`${cells.map(csvField).join(",") || '""'}\r\n`);
}

function csvField(value: Value): string {
  if (value === null) return "";

  const family = familyOf(value);
  const text = ["list", "object", "binary"].includes(family) ? jsonLine(value) : (textOf(value) ?? "");
  const isNumber = family === "number" && text !== "-Infinity";
  const inert = !isNumber && FORMULA.test(text) ? `'${text}` : text;
  const shown = process.stdout.isTTY ? escapeControls(inert) : inert;
  // Some locales split at semicolons or tabs.
  return /^$|[",;\t\r\n]/.test(shown) ? `"${shown.replaceAll('"', '""')}"` : shown;
}
