import { type ErrorKind, GraftwayError, hasKind, messageOf } from "../../../model/error.js";
import type { Scratch } from "./scratch.js";
import type { Source } from "./source.js";
import type { Found } from "./survey.js";

/** One promise of the contract. `check` throws if it is broken; a `refused` error makes it not applicable. */
export interface Rule {
  readonly name: string;
  readonly summary: string;
  check(context: RuleContext): Promise<void>;
}

export interface RuleContext {
  readonly source: Source;
  /** A bounded sample of the source: what it holds already and, where the kit may write, a few new nodes. */
  readonly survey: () => Promise<readonly Found[]>;
  /** An empty place to write in, which is cleaned afterwards. Without one, the rule is not applicable. */
  readonly scratch: () => Scratch;
}

export class NotApplicable extends Error {}

/** The connector broke the rule unless this holds. */
export function ensure(condition: unknown, otherwise: string): asserts condition {
  if (!condition) throw new Error(otherwise);
}

/** The rule has nothing to test unless this holds. */
export function needs(condition: unknown, otherwise: string): asserts condition {
  if (!condition) throw new NotApplicable(otherwise);
}

/** The call must fail with this kind of error. A refusal is passed on. */
export async function ensureFails(call: Promise<unknown>, kind: ErrorKind, what: string): Promise<void> {
  const error = await failureOf(call);
  if (hasKind(error, kind)) return;
  if (error instanceof GraftwayError && error.kind === "refused") throw error;

  ensure(error, `${what} succeeded. It must throw a GraftwayError of kind "${kind}".`);
  throw new Error(`${what} must throw a GraftwayError of kind "${kind}", but: ${describeError(error)}`);
}

/** What a call threw, or undefined if it succeeded. */
export async function failureOf(call: Promise<unknown>): Promise<unknown> {
  try {
    await call;
    return undefined;
  } catch (error) {
    return error;
  }
}

/** Whether a source took a write that it is free to turn down, such as an odd name or value. */
export async function accepts(write: Promise<unknown>): Promise<boolean> {
  try {
    await write;
    return true;
  } catch (error) {
    if (hasKind(error, "refused", "invalid")) return false;
    throw error;
  }
}

export function describeError(error: unknown): string {
  return error instanceof GraftwayError ? `${error.message} (${error.kind})` : messageOf(error);
}
