import { quote } from "../../../../../model/error.js";
import { fitsLong } from "../../../../../model/query/number.js";
import { decimal, double, long } from "../../../../../model/scalar.js";
import type { Value } from "../../../../../model/value.js";
import { invalid } from "../faults.js";
import type { TableColumn } from "./columns.js";
import { fromSerial } from "./dates.js";
import { readDeclaredNumber } from "./numbers.js";
import { booleanIn, dateIn, isMissing, numberIn } from "./profile.js";
import { type TableCell, textOf } from "./row.js";

/** A whole number that a double holds exactly. */
const SMALL_WHOLE = /^(?:0|-?[1-9]\d{0,14})$/;

/** The value of a cell, or undefined if it has none. */
export function readCell(cell: TableCell, column: TableColumn, line: number): Value | undefined {
  if (cell === "") return undefined;
  if (column.type === "string") return textOf(cell);
  if (isMissing(cell)) return undefined;

  const value = convert(cell, column);
  if (value !== undefined) return value;
  throw invalid(
    `Line ${line} has ${quote(textOf(cell))} in the column ${quote(column.name)}, which is not a ${column.type}. ` +
      "Correct the cell, or the rule's columns option.",
  );
}

function convert(cell: TableCell, { type, mark, order }: TableColumn): Value | undefined {
  if (type === "boolean") return booleanIn(cell);

  if (type === "date") {
    const time = dateIn(cell, order) ?? fromSerial(Number(numberIn(cell, mark, readDeclaredNumber)));
    return time === undefined ? undefined : new Date(time);
  }

  const number = numberIn(cell, mark, readDeclaredNumber);
  if (number === undefined) return undefined;
  if (type === "double") return double(Number(number));
  if (type === "decimal") return decimal(number);

  if (SMALL_WHOLE.test(number)) return Number(number);

  const digits = /^(-?\d+)(?:\.0+)?$/.exec(number)?.[1];
  return digits !== undefined && fitsLong(BigInt(digits)) ? long(BigInt(digits)) : undefined;
}
