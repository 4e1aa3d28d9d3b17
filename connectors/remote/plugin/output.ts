import type { Readable } from "node:stream";
import { redact } from "../../../model/error.js";
import type { ConnectorLog } from "../../sdk/index.js";

/** Longer lines are split, so that output without line ends cannot fill the memory. */
const MAX_LINE = 8192;

const LEVELS: readonly (readonly [keyof ConnectorLog, RegExp])[] = [
  ["debug", /^debug: ?/i],
  ["info", /^info: ?/i],
  ["warn", /^warn(ing)?: ?/i],
  ["error", /^(error|critical): ?/i],
];

/** Calls back with each line that is not blank, without the credentials of any URI in it. */
export function onLines(stream: Readable, listener: (line: string) => void): void {
  let rest = "";
  const emit = (line: string): void => {
    if (line.trim() !== "") listener(redact(line.trimEnd()));
  };

  stream.setEncoding("utf8").on("data", (text: string) => {
    const lines = (rest + text).split("\n");
    rest = lines.pop() ?? "";
    if (rest.length > MAX_LINE) {
      lines.push(rest);
      rest = "";
    }

    for (const line of lines) {
      for (let start = 0; start < line.length; start += MAX_LINE) emit(line.slice(start, start + MAX_LINE));
    }
  });
  stream.on("end", () => emit(rest));
}

/** A line that starts like `warn:` keeps that level. */
export function logLine(log: ConnectorLog, line: string): void {
  const [level, prefix] = LEVELS.find(([, pattern]) => pattern.test(line)) ?? ["info", ""];
  log[level](line.replace(prefix, ""));
}
