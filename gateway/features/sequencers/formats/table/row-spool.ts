import { appendFileSync, closeSync, openSync, readSync, writeFileSync } from "node:fs";
import { MAX_SPOOL_BYTES, printSize } from "../../run/job.js";
import { exhausted } from "../faults.js";
import type { TableRow } from "./row.js";

const CELLS_PER_CHUNK = 4096;

/** Keeps a table's rows in a file between two passes. Reading them back costs far less than parsing the table again. */
export class RowSpool {
  /** In bytes, of each chunk in the file. */
  readonly #lengths: number[] = [];
  #bytes = 0;
  /** The rows that are not in the file yet. */
  #rows: TableRow[] = [];
  #cells = 0;

  constructor(private readonly path: string) {
    writeFileSync(path, "", { mode: 0o600 });
  }

  /** Adds a batch that the caller holds in memory anyway. */
  add(rows: readonly TableRow[]): void {
    let length = 0;
    for (const row of rows) {
      this.#rows.push(row);
      this.#cells += row.cells.length;
      for (const cell of row.cells) length += typeof cell === "string" ? cell.length : 0;
    }
    // Long cells count as several.
    this.#cells += length / 64;
    if (this.#cells >= CELLS_PER_CHUNK) this.#flush();
  }

  *read(): Generator<TableRow> {
    const file = openSync(this.path, "r");
    try {
      for (const length of this.#lengths) {
        const chunk = Buffer.allocUnsafe(length);
        for (let at = 0; at < length;) {
          const count = readSync(file, chunk, at, length - at, null);
          if (count === 0) throw new Error("A temporary file was cut short.");
          at += count;
        }
        yield* JSON.parse(chunk.toString()) as TableRow[];
      }
    } finally {
      closeSync(file);
    }
    yield* this.#rows;
  }

  #flush(): void {
    const chunk = Buffer.from(JSON.stringify(this.#rows));
    this.#bytes += chunk.length;
    if (this.#bytes > MAX_SPOOL_BYTES) throw exhausted(`The table is over ${printSize(MAX_SPOOL_BYTES)}.`);

    appendFileSync(this.path, chunk);
    this.#lengths.push(chunk.length);
    [this.#rows, this.#cells] = [[], 0];
  }
}
