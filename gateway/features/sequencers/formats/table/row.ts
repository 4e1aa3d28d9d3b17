/** A spreadsheet cell that states its type. The text is canonical: `1234.5`, an ISO date, `true`. */
interface TypedCell {
  readonly type: "number" | "date" | "boolean";
  readonly text: string;
}

/** Text is trimmed, so an empty cell is "". */
export type TableCell = string | TypedCell;

export interface TableRow {
  /** The line of a text file or the row of a sheet, from 1. */
  readonly line: number;
  readonly cells: readonly TableCell[];
}

export function textOf(cell: TableCell | undefined): string {
  return typeof cell === "object" ? cell.text : (cell ?? "");
}

export function filledCells(row: TableRow): TableCell[] {
  return row.cells.filter((cell) => cell !== "");
}

/** No character before the combining accents changes when text is composed. */
const MAY_COMPOSE = /[^\0-\u02ff]/;

/** Composes accents, so that text saved on macOS joins with the same text from elsewhere. */
export function cleanText(text: string): string {
  const trimmed = text.trim();
  return MAY_COMPOSE.test(trimmed) ? trimmed.normalize("NFC") : trimmed;
}
