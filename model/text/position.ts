import { GraftwayError, type ErrorKind } from "../error.js";

/** Both count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** A line ends with LF, CRLF or CR. */
export function positionAt(text: string, offset: number): Position {
  const lineBreak = /\r\n?|\n/g;
  let line = 1;
  let lineStart = 0;
  while (lineBreak.test(text) && lineBreak.lastIndex <= offset) {
    line++;
    lineStart = lineBreak.lastIndex;
  }
  return { line, column: offset - lineStart + 1 };
}

/** A text, and what to call it in messages. */
export interface NamedText {
  readonly text: string;
  readonly fileName: string;
}

/** An error that starts with `file:line:column`, the form that editors and terminals link. */
export function errorAt(
  { text, fileName }: NamedText,
  offset: number,
  message: string,
  kind: ErrorKind = "invalid",
): GraftwayError {
  const { line, column } = positionAt(text, offset);
  return new GraftwayError(kind, `${fileName}:${line}:${column}: ${message}`, {
    metadata: { line: String(line), column: String(column) },
  });
}
