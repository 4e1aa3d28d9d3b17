import { type DateOrder, readDate } from "./dates.js";
import { type DecimalMark, isWholeText, readNumber } from "./numbers.js";
import { type Cell, textOf } from "./row.js";

export interface Example {
  readonly line: number;
  readonly text: string;
}

/** How the cells of a column fare under one way of reading them. */
export class Tally {
  fits = 0;
  firstMisfit: Example | undefined;

  count(fits: boolean, example: Example): void {
    if (fits) this.fits += 1;
    else this.firstMisfit ??= example;
  }

  get fitsAll(): boolean {
    return this.fits > 0 && this.firstMisfit === undefined;
  }
}

class NumberTally extends Tally {
  sum = 0;
  min = Infinity;
  max = -Infinity;
  hasFraction = false;

  add(number: string | undefined, example: Example): void {
    this.count(number !== undefined, example);
    if (number === undefined) return;

    const value = Number(number);
    this.sum += value;
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
    this.hasFraction ||= !isWholeText(number);
  }
}

const MISSING = /^(?:n\/?a|null|none|nan|[-+]?inf(?:inity)?|[-–—]|\\N|#N\/A|#[A-Z/0]{3,8}[!?])$/i;

/** How exports spell "no value". It counts as that only among numbers, dates or booleans. */
export function isMissing(cell: Cell): boolean {
  return typeof cell === "string" && MISSING.test(cell);
}

export function numberIn(cell: Cell, mark: DecimalMark): string | undefined {
  if (typeof cell === "string") return readNumber(cell, mark);
  return cell.type === "number" ? cell.text : undefined;
}

export function dateIn(cell: Cell, order: DateOrder): number | undefined {
  if (typeof cell === "string") return readDate(cell, order);
  return cell.type === "date" ? Date.parse(cell.text) : undefined;
}

export function booleanIn(cell: Cell): boolean | undefined {
  const text = textOf(cell);
  return /^(?:true|false)$/i.test(text) ? text.length === 4 : undefined;
}

/** What a first pass over a column has seen, from which its type is chosen. */
export class ColumnProfile {
  readonly numbers = { ".": new NumberTally(), ",": new NumberTally() };
  readonly dates = { dmy: new Tally(), mdy: new Tally() };
  readonly booleans = new Tally();
  /** Numbers with a unit or a currency beside them. */
  readonly measures = new Tally();

  values = 0;
  missing = 0;
  firstValue: Example | undefined;
  firstMissing: Example | undefined;
  /** A cell such as `1,234`, which is one number with a decimal point and another with a decimal comma. */
  twoNumbers: Example | undefined;
  /** A cell such as `01/02/2024`. */
  twoDates: Example | undefined;

  add(cell: Cell, line: number): void {
    if (cell === "") return;

    const example = { line, text: textOf(cell) };
    if (isMissing(cell)) {
      this.missing += 1;
      this.firstMissing ??= example;
      return;
    }

    this.values += 1;
    this.firstValue ??= example;
    this.booleans.count(booleanIn(cell) !== undefined, example);
    if (!this.measures.firstMisfit) this.measures.count(isMeasure(example.text), example);

    const [withPoint, withComma] = [numberIn(cell, "."), numberIn(cell, ",")];
    this.numbers["."].add(withPoint, example);
    this.numbers[","].add(withComma, example);
    if (withPoint !== withComma) this.twoNumbers ??= example;

    const [dayFirst, monthFirst] = withPoint === undefined ? [dateIn(cell, "dmy"), dateIn(cell, "mdy")] : [];
    this.dates.dmy.count(dayFirst !== undefined, example);
    this.dates.mdy.count(monthFirst !== undefined, example);
    if (dayFirst !== monthFirst) this.twoDates ??= example;
  }
}

function isMeasure(text: string): boolean {
  return /^-?(?:\p{Sc}\s?\d[\d.,]{0,20}|\d[\d.,]{0,20}(?:\s?[%\p{Sc}]|\s[\p{L}°/]{1,6}))$/u.test(text);
}
