import { destination, type DestinationStream, type Logger, type LoggerOptions, pino, symbols } from "pino";
import { escapeControls } from "../../model/text/controls.js";

/**
 * Writes the lines of one tick together: commits that became durable together are answered in one tick, and a system call
 * for each line would slow them. The file still gets the lines before any reply leaves, in a later phase of the loop.
 */
class TickBufferedStandardError implements DestinationStream {
  #file: DestinationStream | undefined;
  #lines = "";

  write(line: string): void {
    if (!this.#file) {
      this.#file = destination(2);
      // Ahead of pino's own listener, which writes out what the file still holds.
      process.prependListener("exit", this.#flush);
    }
    if (this.#lines === "") process.nextTick(this.#flush);
    this.#lines += line;
  }

  readonly #flush = (): void => {
    const lines = this.#lines;
    this.#lines = "";
    if (lines !== "") this.#file?.write(lines);
  };
}

const STANDARD_ERROR = new TickBufferedStandardError();

/**
 * The gateway's log: a child of the embedder's logger, or else JSON lines on standard error. JSON leaves DEL, C1 and
 * bidi controls as they are, so each line is escaped as it is written. A JSON parser reads the same values from it.
 */
export function openLog(level: string, embedders: Logger | undefined): Logger {
  const parent: Logger & { [symbols.hooksSym]?: LoggerOptions["hooks"] } =
    embedders ?? pino({ level, base: null }, STANDARD_ERROR);

  // pino has no option that gives a child logger hooks of its own.
  const hooks = parent[symbols.hooksSym];
  const streamWrite = (line: string): string =>
    (hooks?.streamWrite?.(line) ?? line).replace(/[^\r\n]+/g, escapeControls);
  return Object.assign(parent.child({}), { [symbols.hooksSym]: { ...hooks, streamWrite } });
}
