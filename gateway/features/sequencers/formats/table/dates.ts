import { isDateInRange } from "../../../../../model/value-input.js";

export type DateOrder = "dmy" | "mdy";

const TIME =
  /^(?:[T ](\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?: ?([ap])m)?(?: ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?))?)?$/i;
const USUAL_FORMS = [
  /^(?<year>\d{4})([-/])(?<month>\d{1,2})\2(?<day>\d{1,2})(?<time>.*)$/,
  /^(?<day>\d{1,2})([-/.])(?<month>\d{1,2})\2(?<year>\d{4})(?<time>.*)$/,
  /^(?<day>\d{1,2})[ -](?<month>[a-z]{3,9})[ -](?<year>\d{4})(?<time>.*)$/i,
  /^(?<month>[a-z]{3,9}) (?<day>\d{1,2}), (?<year>\d{4})(?<time>.*)$/i,
];
/** Nobody who writes dates with points puts the month first. */
const MONTH_FIRST = /^(?<month>\d{1,2})([-/])(?<day>\d{1,2})\2(?<year>\d{4})(?<time>.*)$/;
/** The first form that fits a text decides. */
const FORMS = { dmy: USUAL_FORMS, mdy: [MONTH_FIRST, ...USUAL_FORMS] };
const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);

const HAS_YEAR = /\d{4}/;
const DAY_MS = 86_400_000;
const MAX_LENGTH = 50;

/** Milliseconds since 1970. A time without an offset is taken as UTC, so that every machine reads it alike. */
export function readDate(text: string, order: DateOrder): number | undefined {
  if (text.length > MAX_LENGTH || !HAS_YEAR.test(text)) return undefined;

  for (const form of FORMS[order]) {
    const parts = form.exec(text)?.groups;
    if (parts) return timeOf(parts);
  }
  return undefined;
}

/** Whether `readDate` may read a text differently in the two orders. */
export function dependsOnOrder(text: string): boolean {
  return MONTH_FIRST.test(text);
}

/** A spreadsheet's count of days. The 1900 system counts a 29 February 1900 that never was. */
export function fromSerial(serial: number, system: 1900 | 1904 = 1900): number | undefined {
  const start = system === 1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 61 ? 31 : 30);
  const time = start + Math.round(serial * DAY_MS);
  return serial >= 0 && isDateInRange(time) ? time : undefined;
}

function timeOf({ year, month = "", day, time = "" }: Record<string, string>): number | undefined {
  const monthNumber = Number(month) || MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
  const date = new Date(0);
  date.setUTCFullYear(Number(year), monthNumber - 1, Number(day));
  const sinceMidnight = readTime(time);
  if (date.getUTCMonth() !== monthNumber - 1 || sinceMidnight === undefined) return undefined;

  const instant = date.getTime() + sinceMidnight;
  return isDateInRange(instant) ? instant : undefined;
}

function readTime(text: string): number | undefined {
  if (text === "") return 0;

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
