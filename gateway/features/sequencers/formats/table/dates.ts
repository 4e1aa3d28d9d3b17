import { isDateInRange } from "../../../../../model/value-input.js";

export type DateOrder = "dmy" | "mdy";

const TIME =
  /^(?:[T ](\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?: ?([ap])m)?(?: ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?))?)?$/i;
const YEAR_FIRST = /^(\d{4})([-/])(\d{1,2})\2(\d{1,2})(.*)$/;
const YEAR_LAST = /^(\d{1,2})([-/.])(\d{1,2})\2(\d{4})(.*)$/;
const DAY_THEN_NAME = /^(\d{1,2})[ -]([a-z]{3,9})[ -](\d{4})(.*)$/i;
const NAME_THEN_DAY = /^([a-z]{3,9}) (\d{1,2}), (\d{4})(.*)$/i;
const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);

const DAY_MS = 86_400_000;
const MAX_LENGTH = 50;

/** Milliseconds since 1970. A time without an offset is taken as UTC, so that every machine reads it alike. */
export function readDate(text: string, order: DateOrder): number | undefined {
  if (text.length > MAX_LENGTH) return undefined;

  let match = YEAR_FIRST.exec(text);
  if (match) return build(match[1], Number(match[3]), match[4], match[5]);

  match = YEAR_LAST.exec(text);
  if (match) {
    // Nobody who writes dates with points puts the month first.
    const [day, month] = order === "dmy" || match[2] === "." ? [match[1], match[3]] : [match[3], match[1]];
    return build(match[4], Number(month), day, match[5]);
  }

  match = DAY_THEN_NAME.exec(text);
  if (match) return build(match[3], monthNamed(match[2]), match[1], match[4]);

  match = NAME_THEN_DAY.exec(text);
  return match ? build(match[3], monthNamed(match[1]), match[2], match[4]) : undefined;
}

/** A spreadsheet's count of days. The 1900 system counts a 29 February 1900 that never was. */
export function fromSerial(serial: number, system: 1900 | 1904 = 1900): number | undefined {
  const start = system === 1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 61 ? 31 : 30);
  const time = start + Math.round(serial * DAY_MS);
  return serial >= 0 && isDateInRange(time) ? time : undefined;
}

function monthNamed(name = ""): number {
  return MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

function build(year = "", month: number, day = "", rest = ""): number | undefined {
  const date = new Date(0);
  date.setUTCFullYear(Number(year), month - 1, Number(day));
  const sinceMidnight = readTime(rest);
  if (date.getUTCMonth() !== month - 1 || sinceMidnight === undefined) return undefined;

  const time = date.getTime() + sinceMidnight;
  return isDateInRange(time) ? time : undefined;
}

function readTime(text: string): number | undefined {
  const match = TIME.exec(text);
  if (!match) return undefined;

  const [, hours = "0", minutes = "0", seconds = "0", fraction = "", half] = match;
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined;

  const afternoon = half?.toLowerCase() === "p" ? 12 : 0;
  const hour = half ? (Number(hours) % 12) + afternoon : Number(hours);
  const offset = (Number(match[7] ?? 0) * 60 + Number(match[8] ?? 0)) * (match[6] === "-" ? -1 : 1);
  const milliseconds = Number(fraction.padEnd(3, "0").slice(0, 3));
  return ((hour * 60 + Number(minutes) - offset) * 60 + Number(seconds)) * 1000 + milliseconds;
}
