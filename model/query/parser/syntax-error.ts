import { type ErrorKind, GraftwayError } from "../../error.js";

/** A fault at an offset in the query. `parseQuery` turns the offset into a line and column. */
export class Misplaced extends Error {
  constructor(
    readonly offset: number,
    message: string,
    readonly kind: ErrorKind = "invalid",
  ) {
    super(message);
  }

  locateIn(text: string): GraftwayError {
    // The end of the input has no offset of its own.
    const before = Number.isNaN(this.offset) ? text.trimEnd() : text.slice(0, this.offset);
    const lines = before.split(/\r\n|\r|\n/);
    const line = String(lines.length);
    const column = String(Array.from(lines.at(-1) ?? "").length + 1);

    return new GraftwayError(this.kind, `Syntax error at line ${line}, column ${column}: ${this.message}.`, {
      reason: "QUERY_SYNTAX",
      metadata: { line, column },
    });
  }
}
