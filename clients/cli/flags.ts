import { Argument, type Command, InvalidArgumentError, Option } from "commander";
import { GraftwayError } from "../../model/error.js";
import type { Target } from "../typescript/values.js";

const MILLISECONDS = new Map(Object.entries({ ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }));

export interface TargetFlags {
  readonly key?: string;
}

export interface WriteFlags {
  readonly etag?: string;
  readonly lockToken?: string[];
}

/** A command on one node, which is named by a path or by `--key`. Read it with `targetOf`. */
export function nodeCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .addArgument(new Argument("[path]", "an absolute path, or [KEY]"))
    .option("--key <key>", "name the node by its key");
}

export function targetOf(path: string | undefined, { key }: TargetFlags, fallback?: string): Target {
  if (path !== undefined && key !== undefined) {
    throw new GraftwayError("invalid", "Give a path or --key, not both.");
  }

  const target = key === undefined ? (path ?? fallback) : { key };
  if (target === undefined) throw new GraftwayError("invalid", "Give a path, or --key KEY.");
  return target;
}

export function maxAgeOption(): Option {
  const description = "accept nothing cached longer ago, such as 5s; 0 goes to the source";
  return new Option("--max-age <duration>", description).argParser(milliseconds);
}

export function etagOption(subject = "the node"): Option {
  return new Option("--etag <etag>", `fail unless ${subject} has this etag`).argParser((etag) => {
    // An unset shell variable must not turn a guarded write into a blind one.
    if (etag === "") throw new InvalidArgumentError("It is empty.");
    return etag;
  });
}

export function lockTokenOption(): Option {
  const description = "the token of a lock that covers the node; may be repeated";
  return new Option("--lock-token <token>", description).argParser(repeated);
}

export function parentsOption(): Option {
  return new Option("-p, --parents", "create missing ancestors too");
}

/** The client's options for `--etag` and `--lock-token`. */
export function guardsOf({ etag, lockToken }: WriteFlags): { etag?: string; lockTokens?: string[] } {
  return { etag, lockTokens: lockToken };
}

/** The parser of an option that may be given several times. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function count(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("Expected a whole number from 0.");
}

export function milliseconds(text: string): number {
  if (text === "0") return 0;

  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
  const length = MILLISECONDS.get(unit);
  if (length !== undefined) return Number(amount) * length;
  throw new InvalidArgumentError(
    "Expected a duration with its unit, such as 500ms, 30s, 5m, 1h or 7d, or 0.",
  );
}

/** Lines for the end of a command's help. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  graftway ${line}`).join("\n")}`;
}
