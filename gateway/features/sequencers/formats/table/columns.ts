import { GraftwayError, quote } from "../../../../../model/error.js";
import { decimal, double, long } from "../../../../../model/scalar.js";
import type { Value } from "../../../../../model/value.js";
import { type DateOrder, fromSerial } from "./dates.js";
import { type DecimalMark, fitsLong, readDeclaredNumber } from "./numbers.js";
import type { ColumnType } from "./options.js";
import { booleanIn, dateIn, isMissing } from "./profile.js";
import { type Cell, textOf } from "./row.js";

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  readonly mark: DecimalMark;
  readonly order: DateOrder;
}

/** The value of a cell, or undefined if it has none. */
export function readCell(cell: Cell, column: Column, line: number): Value | undefined {
  if (cell === "") return undefined;
  if (column.type === "string") return textOf(cell);
  if (isMissing(cell)) return undefined;

  const value = convert(cell, column);
  if (value !== undefined) return value;
  throw new GraftwayError(
    "invalid",
    `Line ${line} has ${quote(textOf(cell))} in the column ${quote(column.name)}, which is not a ${column.type}. ` +
      "Correct the cell, or the rule's columns option.",
  );
}

function convert(cell: Cell, { type, mark, order }: Column): Value | undefined {
  if (type === "boolean") return booleanIn(cell);

  if (type === "date") {
    const time = dateIn(cell, order) ?? fromSerial(Number(declaredNumber(cell, mark)));
    return time === undefined ? undefined : new Date(time);
  }

  const number = declaredNumber(cell, mark);
  if (number === undefined) return undefined;
  if (type === "double") return double(Number(number));
  if (type === "decimal") return decimal(number);

  const digits = /^(-?\d+)(?:\.0+)?$/.exec(number)?.[1];
  return digits !== undefined && fitsLong(digits) ? long(BigInt(digits)) : undefined;
}

function declaredNumber(cell: Cell, mark: DecimalMark): string | undefined {
  if (typeof cell === "string") return readDeclaredNumber(cell, mark);
  return cell.type === "number" ? cell.text : undefined;
}
