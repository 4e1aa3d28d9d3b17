import { destination, type Logger, type LoggerOptions, pino, symbols } from "pino";
import { escapeControls } from "../../model/text/controls.js";

/**
 * The gateway's log: a child of the embedder's logger, or else JSON lines on standard error. JSON leaves DEL, C1 and
 * bidi controls as they are, so each line is escaped as it is written. A JSON parser reads the same values from it.
 */
export function openLog(level: string, embedders: Logger | undefined): Logger {
  const parent: Logger & { [symbols.hooksSym]?: LoggerOptions["hooks"] } =
    embedders ?? pino({ level, base: null }, destination(2));

  // pino has no option that gives a child logger hooks of its own.
  const hooks = parent[symbols.hooksSym];
  const streamWrite = (line: string): string =>
    (hooks?.streamWrite?.(line) ?? line).replace(/[^\r\n]+/g, escapeControls);
  return Object.assign(parent.child({}), { [symbols.hooksSym]: { ...hooks, streamWrite } });
}
