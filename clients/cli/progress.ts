import { escapeControls } from "../../model/text/controls.js";
import { formatSize } from "./format.js";

const INTERVAL = 500;
const CLEAR_LINE = "\r\x1b[K";

/**
 * Runs a transfer that reports its bytes so far. If standard error is a terminal and the transfer takes
 * long enough, one line there shows how far it is, and is wiped at the end.
 */
export async function withProgress<T>(
  name: string,
  total: number | undefined,
  transfer: (report: (bytes: number) => void) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  if (!stderr.isTTY) return transfer(() => undefined);

  const state = { started: Date.now(), bytes: 0, shown: false };
  const timer = setInterval(() => {
    const line = `${describe(state.bytes, total, Date.now() - state.started)}  ${escapeControls(name)}`;
    // A line that wraps could not be redrawn.
    stderr.write(CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1));
    state.shown = true;
  }, INTERVAL);

  try {
    return await transfer((bytes) => (state.bytes = bytes));
  } finally {
    clearInterval(timer);
    if (state.shown) stderr.write(CLEAR_LINE);
  }
}

function describe(bytes: number, total: number | undefined, elapsed: number): string {
  const rate = `${formatSize(Math.round((bytes * 1000) / elapsed))}/s`;
  if (!total) return `${formatSize(bytes)}  ${rate}`;

  return `${Math.floor((bytes * 100) / total)}%  ${formatSize(bytes)} of ${formatSize(total)}  ${rate}`;
}
