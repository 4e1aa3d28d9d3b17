import { GraftwayError, messageOf } from "../../model/error.js";
import { escapeControls } from "../../model/text/controls.js";

const HINTS: Record<string, string> = {
  NO_GATEWAY: 'Start one with "graftway serve", or name another with --server or GRAFTWAY_SERVER.',
  NO_PARENT: "That is -p.",
  NOT_EMPTY: "That is -r.",
  TLS_FAILED: "See --tls, --tls-ca, --tls-cert and --tls-key.",
};

/** One line, or several. A line break inside a line is someone else's text, and is escaped like any control. */
export type Lines = string | readonly string[];

/** All text for people leaves through here, so that no command has to escape what it prints. */
export function printable(lines: Lines): string {
  return [lines].flat().map(escapeControls).join("\n");
}

export function print(lines: Lines): Promise<void> {
  return write(`${printable(lines)}\n`);
}

/** Writes data as it is. Waits while the reader is behind, so that a long result is never held in memory. */
export async function write(data: string | Uint8Array): Promise<void> {
  const { stdout } = process;
  if (!stdout.listeners("error").includes(stopWriting)) stdout.on("error", stopWriting);
  if (!stdout.write(data)) await new Promise((resolve) => stdout.once("drain", resolve));
}

export function warn(message: Lines): void {
  console.error(`graftway: ${printable(message)}`);
}

/** Reports an error and makes the run end with status 1, but lets the command go on. */
export function fail(error: unknown): void {
  const reason = error instanceof GraftwayError ? error.reason : "";
  const message = [messageOf(error), HINTS[reason] ?? []].flat().join(" ");
  // Only a configuration's error has several lines: an indented one for each fault.
  warn(reason === "CONFIGURATION" ? message.split(/\n(?= {2})/) : message);
  process.exitCode = 1;
}

/** Runs a step for each argument, as shell tools do: one that fails is reported, and the rest still run. */
export async function forEach<T>(items: Iterable<T>, step: (item: T) => Promise<void>): Promise<void> {
  for (const item of items) {
    try {
      await step(item);
    } catch (error) {
      if (stopsEverything(error)) throw error;
      fail(error);
    }
  }
}

/** Whether every further call would fail in the same way. */
export function stopsEverything(error: unknown): boolean {
  if (!(error instanceof GraftwayError)) return false;
  return error.kind === "unauthenticated" || ["NO_GATEWAY", "CONNECTION_LOST"].includes(error.reason);
}

function stopWriting(error: NodeJS.ErrnoException): void {
  // A reader such as `head` has seen enough, which is no fault.
  if (error.code !== "EPIPE") fail(`Cannot write the output: ${error.message}`);
  process.exit();
}
