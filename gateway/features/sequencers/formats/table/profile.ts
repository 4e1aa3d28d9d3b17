import { type DateOrder, dependsOnOrder, readDate } from "./dates.js";
import { type DecimalMark, readNumber } from "./numbers.js";
import { type TableCell, textOf } from "./row.js";

export interface CellExample {
  readonly line: number;
  readonly text: string;
}

/** Counts the cells of a column that fit one way of reading them, such as dates with the day first. */
export class FitCount {
  fits = 0;
  firstMisfit: CellExample | undefined;

  count(fits: boolean, example: CellExample): void {
    if (fits) this.fits += 1;
    else this.firstMisfit ??= example;
  }

  get fitsAll(): boolean {
    return this.fits > 0 && this.firstMisfit === undefined;
  }
}

class NumberFitCount extends FitCount {
  sum = 0;
  min = Infinity;
  max = -Infinity;
  hasFraction = false;

  add(number: string | undefined, example: CellExample): void {
    this.count(number !== undefined, example);
    if (number === undefined) return;

    const value = Number(number);
    this.sum += value;
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
    this.hasFraction ||= !/^-?\d+$/.test(number);
  }
}

const MISSING = /^(?:n\/?a|null|none|nan|[-+]?inf(?:inity)?|[-–—]|\\N|#N\/A|#[A-Z/0]{3,8}[!?])$/i;

/** How exports spell "no value". It counts as that only among numbers, dates or booleans. */
export function isMissing(cell: TableCell): boolean {
  return typeof cell === "string" && MISSING.test(cell);
}

export function numberIn(cell: TableCell, mark: DecimalMark, read = readNumber): string | undefined {
  if (typeof cell === "string") return read(cell, mark);
  return cell.type === "number" ? cell.text : undefined;
}

export function dateIn(cell: TableCell, order: DateOrder): number | undefined {
  if (typeof cell === "string") return readDate(cell, order);
  return cell.type === "date" ? Date.parse(cell.text) : undefined;
}

export function booleanIn(cell: TableCell): boolean | undefined {
  const text = textOf(cell);
  return /^(?:true|false)$/i.test(text) ? text.length === 4 : undefined;
}

/** What a first pass over a column has seen, from which its type is chosen. */
export class ColumnProfile {
  readonly numbers = { ".": new NumberFitCount(), ",": new NumberFitCount() };
  readonly dates = { dmy: new FitCount(), mdy: new FitCount() };
  readonly booleans = new FitCount();
  /** Numbers with a unit or a currency beside them. */
  readonly measures = new FitCount();

  values = 0;
  missing = 0;
  firstValue: CellExample | undefined;
  firstMissing: CellExample | undefined;
  /** A cell such as `1,234`, which is one number with a decimal point and another with a decimal comma. */
  twoNumbers: CellExample | undefined;
  /** A cell such as `01/02/2024`. */
  twoDates: CellExample | undefined;

  add(cell: TableCell, line: number): void {
    if (cell === "") return;

    const example = { line, text: textOf(cell) };
    if (isMissing(cell)) {
      this.missing += 1;
      this.firstMissing ??= example;
      return;
    }

    this.values += 1;
    this.firstValue ??= example;
    if (!this.booleans.firstMisfit) this.booleans.count(booleanIn(cell) !== undefined, example);
    if (!this.measures.firstMisfit) this.measures.count(isMeasure(example.text), example);

    const withPoint = numberIn(cell, ".");
    // Text with no mark or group separator reads the same either way.
    const withComma = /[.,'’\s，．]/.test(example.text) ? numberIn(cell, ",") : withPoint;
    this.numbers["."].add(withPoint, example);
    this.numbers[","].add(withComma, example);
    if (withPoint !== withComma) this.twoNumbers ??= example;

    const dayFirst = withPoint === undefined ? dateIn(cell, "dmy") : undefined;
    const monthFirst =
      withPoint === undefined && dependsOnOrder(example.text) ? dateIn(cell, "mdy") : dayFirst;
    this.dates.dmy.count(dayFirst !== undefined, example);
    this.dates.mdy.count(monthFirst !== undefined, example);
    if (dayFirst !== monthFirst) this.twoDates ??= example;
  }
}

function isMeasure(text: string): boolean {
  return /^-?(?:\p{Sc}\s?\d[\d.,]{0,20}|\d[\d.,]{0,20}(?:\s?[%\p{Sc}]|\s[\p{L}°/]{1,6}))$/u.test(text);
}
