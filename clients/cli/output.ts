import { GraftwayError, messageOf } from "../../model/error.js";

/** What a terminal would obey, or what reorders or breaks the text around it. */
const UNSAFE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

const HINTS: Record<string, string> = {
  NO_GATEWAY: 'Start one with "graftway serve", or name another with --server or GRAFTWAY_SERVER.',
  NO_PARENT: "That is -p.",
  NOT_EMPTY: "That is -r.",
  TLS_FAILED: "See --tls, --tls-ca, --tls-cert and --tls-key.",
};

/** Someone else's text, made safe to print on one line. The escapes are JSON's. */
export function visible(text: string): string {
  return text.replace(UNSAFE, (character) => {
    return SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

/** A line on standard output. */
export function print(line: string): Promise<void> {
  return write(`${line}\n`);
}

/** Waits while the reader is behind, so that a long result is never held in memory. */
export async function write(data: string | Uint8Array): Promise<void> {
  const { stdout } = process;
  if (!stdout.listeners("error").includes(stopWriting)) stdout.on("error", stopWriting);
  if (!stdout.write(data)) await new Promise((resolve) => stdout.once("drain", resolve));
}

export function warn(message: string): void {
  console.error(`graftway: ${message.split("\n").map(visible).join("\n")}`);
}

/** Reports an error and makes the run end with status 1, but lets the command go on. */
export function fail(error: unknown): void {
  const hint = error instanceof GraftwayError ? HINTS[error.reason] : undefined;
  warn(hint ? `${messageOf(error)} ${hint}` : messageOf(error));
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
