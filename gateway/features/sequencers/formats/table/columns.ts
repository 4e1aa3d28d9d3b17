import { quote } from "../../../../../model/error.js";
import { invalid } from "../faults.js";
import type { DateOrder } from "./dates.js";
import type { DecimalMark } from "./numbers.js";
import type { ColumnType, TableOptions } from "./options.js";
import type { CellExample, ColumnProfile, FitCount } from "./profile.js";

export interface TableColumn {
  readonly name: string;
  readonly type: ColumnType;
  readonly mark: DecimalMark;
  readonly order: DateOrder;
}

export interface Inference {
  readonly options: TableOptions;
  /** The decimal mark that the format makes likely, for `1.234` in a file that shows no other number. */
  readonly usualMark: "." | undefined;
  warn(message: string): void;
}

const MARKS = [".", ","] as const;
const ORDERS = ["dmy", "mdy"] as const;

/** Gives each column the one type that all its values have. Where that is in doubt, it stays text. */
export function inferColumns(
  profiles: ReadonlyMap<string, ColumnProfile>,
  inference: Inference,
): TableColumn[] {
  const { options, usualMark } = inference;
  // One column that shows the file's convention settles it for the others.
  const all = [...profiles.values()];
  const shownMark = only(all.map((profile) => only(fitting(MARKS, profile.numbers))));
  const shownOrder = only(all.map((profile) => only(fitting(ORDERS, profile.dates))));

  return [...profiles].map(([name, profile]) => {
    const mark = options.decimal ?? markOf(profile, shownMark, usualMark);
    const order = options.dateOrder ?? orderOf(profile, shownOrder);
    const declared = Object.hasOwn(options.columns, name) ? options.columns[name] : undefined;
    const column = { name, mark: mark ?? ".", order: order ?? "dmy" };

    const doubt = doubtOf(profile, mark, order);
    if (doubt && declared !== "string") {
      if (declared) throw invalid(`In the column ${quote(name)}, ${doubt}`);
      inference.warn(`The column ${quote(name)} is kept as text: ${doubt}`);
      return { ...column, type: "string" };
    }

    const type = declared ?? typeOf(profile, column.mark, column.order);
    const remark = declared ? undefined : remarkOn({ ...column, type }, profile);
    if (remark) inference.warn(`The column ${quote(name)} ${remark}`);
    return { ...column, type };
  });
}

function markOf(profile: ColumnProfile, shown?: DecimalMark, usual?: "."): DecimalMark | undefined {
  const marks = fitting(MARKS, profile.numbers);
  if (marks.length < 2 || !profile.twoNumbers) return marks[0] ?? shown ?? ".";
  return shown ?? (profile.twoNumbers.text.includes(".") ? usual : undefined);
}

function orderOf(profile: ColumnProfile, shown?: DateOrder): DateOrder | undefined {
  const orders = fitting(ORDERS, profile.dates);
  return orders.length < 2 || !profile.twoDates ? (orders[0] ?? shown ?? "dmy") : shown;
}

function doubtOf(profile: ColumnProfile, mark?: DecimalMark, order?: DateOrder): string | undefined {
  if (!mark && profile.twoNumbers) {
    return `${cite(profile.twoNumbers)} could have a decimal or a thousands mark. Set the option decimal to "." or ",".`;
  }
  if (!order && profile.twoDates) {
    return `${cite(profile.twoDates)} could have the day or the month first. Set the option dateOrder to dmy or mdy.`;
  }
  return undefined;
}

function typeOf(profile: ColumnProfile, mark: DecimalMark, order: DateOrder): ColumnType {
  const numbers = profile.numbers[mark];
  if (numbers.fitsAll) return numbers.hasFraction ? "decimal" : "long";
  if (profile.dates[order].fitsAll) return "date";
  return profile.booleans.fitsAll ? "boolean" : "string";
}

/** What a user who expects to calculate with this column should know. */
function remarkOn({ name, type, mark, order }: TableColumn, profile: ColumnProfile): string | undefined {
  const numbers = profile.numbers[mark];

  if (type !== "string") {
    if (profile.firstMissing) {
      return `has no value in ${profile.missing} of its cells, such as ${cite(profile.firstMissing)}.`;
    }
    const mayBeSerial = numbers.fitsAll && numbers.min > 20_000 && numbers.max < 60_000;
    if (mayBeSerial && /date|day|time|datum|ed(?:[ _]?(?:at|on))?$/i.test(name)) {
      return "is read as numbers. If they are a spreadsheet's serial dates, give it the type date in the option columns.";
    }
    return undefined;
  }

  if (profile.measures.fitsAll && profile.firstValue) {
    return `is kept as text, because its numbers have units, as ${cite(profile.firstValue)} does.`;
  }
  for (const [kind, count] of Object.entries({ number: numbers, date: profile.dates[order] })) {
    const misfit = count.firstMisfit;
    // Digits alone are an identifier such as 007, which is meant to be text.
    if (misfit && count.fits * 2 >= profile.values && !/^\+?\d+$/.test(misfit.text)) {
      return `is kept as text, because ${cite(misfit)} is not a ${kind}.`;
    }
  }
  return undefined;
}

function fitting<Key extends string>(keys: readonly Key[], counts: Record<Key, FitCount>): Key[] {
  return keys.filter((key) => counts[key].fitsAll);
}

/** The one thing that all the given opinions agree on. */
function only<T>(opinions: readonly (T | undefined)[]): T | undefined {
  const distinct = new Set(opinions.filter((opinion) => opinion !== undefined));
  return distinct.size === 1 ? [...distinct][0] : undefined;
}

function cite({ line, text }: CellExample): string {
  return `${quote(text)} on line ${line}`;
}
