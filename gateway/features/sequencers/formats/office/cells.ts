import { attributeOf, type XmlEvent } from "../../../../../model/xml/events.js";
import { elementsOf, type XmlElement } from "../../../../../model/xml/tree.js";
import { fromSerial, readDate } from "../table/dates.js";
import { cleanText, type TableCell } from "../table/row.js";

/** How a number is shown: as a date, as a time of day, padded with zeros to a width, or as it is. */
type NumberStyle = "date" | "time" | number | undefined;

export interface Workbook {
  readonly strings: readonly string[];
  readonly styles: readonly NumberStyle[];
  readonly dateSystem: 1900 | 1904;
}

const DATE_FORMATS = new Set([14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58]);
const TIME_FORMATS = new Set([18, 19, 20, 21, 32, 33, 45, 46, 47]);

export async function readSharedStrings(events: AsyncIterable<XmlEvent>): Promise<string[]> {
  const strings: string[] = [];
  const open: string[] = [];
  let text = "";

  for await (const event of events) {
    if (event.type === "open") {
      open.push(event.local);
    } else if (event.type === "text") {
      // A phonetic run tells how to say the text, and is no part of it.
      if (open.at(-1) === "t" && open.at(-2) !== "rPh") text += event.text;
    } else if (open.pop() === "si") {
      strings.push(cellText(text));
      text = "";
    }
  }
  return strings;
}

export function readStyles(styleSheet: XmlElement): NumberStyle[] {
  const formats = elementsOf(elementsOf(styleSheet, "numFmts")[0]);
  const codes = new Map(
    formats.map((format) => [attributeOf(format, "numFmtId"), attributeOf(format, "formatCode")]),
  );

  return elementsOf(elementsOf(styleSheet, "cellXfs")[0]).map((style) => {
    const id = attributeOf(style, "numFmtId");
    const code = codes.get(id);
    if (code !== undefined) return styleOfCode(code);
    if (DATE_FORMATS.has(Number(id))) return "date";
    return TIME_FORMATS.has(Number(id)) ? "time" : undefined;
  });
}

function styleOfCode(code: string): NumberStyle {
  if (/^00+$/.test(code)) return code.length;

  const letters = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, "");
  if (/[dy]/i.test(letters)) return "date";
  if (/[hs]/i.test(letters)) return "time";
  return /m/i.test(letters) ? "date" : undefined;
}

/** A cell from its `t` and `s` attributes and its stored text. */
export function toCell(type: string, style: number, stored: string, workbook: Workbook): TableCell {
  if (stored.trim() === "") return "";

  switch (type) {
    case "s":
      return workbook.strings[Number(stored)] ?? "";
    case "b":
      return { type: "boolean", text: String(stored === "1" || stored === "true") };
    case "d":
      return dateCell(readDate(stored, "dmy")) ?? stored;
    case "n":
      return numberCell(stored.trim(), workbook.styles[style], workbook);
    default:
      return cellText(stored);
  }
}

function numberCell(stored: string, style: NumberStyle, { dateSystem }: Workbook): TableCell {
  const number = Number(stored);
  if (!Number.isFinite(number)) return stored;

  const date = style === "date" ? dateCell(fromSerial(number, dateSystem)) : undefined;
  if (date) return date;
  if (style === "time" && number >= 0) return printTime(number);

  if (/^-?\d+$/.test(stored)) {
    if (typeof style === "number" && number >= 0) return stored.padStart(style, "0");
    // As text, its digits decide whether it is a long or an identifier.
    return stored;
  }
  // Spreadsheets keep 15 digits. The rest is the noise of binary fractions, as in 19.989999999999998.
  const text = String(Number(number.toPrecision(15)));
  return {
    type: "number",
    text: Math.abs(number) > Number.MAX_SAFE_INTEGER ? Number(text).toExponential() : text,
  };
}

function dateCell(time: number | undefined): TableCell | undefined {
  return time === undefined ? undefined : { type: "date", text: new Date(time).toISOString() };
}

function printTime(days: number): string {
  const seconds = Math.round(days * 86_400);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

/** Characters that XML cannot hold are stored as `_x000D_`. */
function cellText(stored: string): string {
  return cleanText(
    stored.replace(/_x([\da-f]{4})_/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
  );
}
