/** A spreadsheet cell that states its type. The text is canonical: `1234.5`, an ISO date, `true`. */
export interface TypedCell {
  readonly type: "number" | "date" | "boolean";
  readonly text: string;
}

/** Text is trimmed, so an empty cell is "". */
export type Cell = string | TypedCell;

export interface Row {
  /** The line of a text file or the row of a sheet, from 1. */
  readonly line: number;
  readonly cells: readonly Cell[];
}

export function textOf(cell: Cell | undefined): string {
  return typeof cell === "object" ? cell.text : (cell ?? "");
}

export function filledCells(row: Row): Cell[] {
  return row.cells.filter((cell) => cell !== "");
}

/** Composes accents, so that text saved on macOS joins with the same text from elsewhere. */
export function cleanText(text: string): string {
  return text.trim().normalize("NFC");
}
