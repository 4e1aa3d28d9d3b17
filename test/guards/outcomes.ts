import { expect } from "vitest";
import { exported } from "./content.js";

/** "ok", or `kind REASON: message`. */
export const outcomeOf = (work) =>
  work.then(
    () => "ok",
    (error) => `${error.kind} ${error.reason}: ${error.message}`,
  );

/** Matches an outcome by its `kind REASON`. */
export const refusedAs = (refusal) => (typeof refusal === "string" ? new RegExp(`^${refusal}: `) : refusal);

export const FORBIDDEN = "forbidden FORBIDDEN";
export const LOCKED = "refused LOCKED";
export const SCHEMA_VIOLATION = "invalid SCHEMA_VIOLATION";
export const TYPE_VIOLATION = "invalid TYPE_VIOLATION";
export const DANGLING_REFERENCE = "invalid DANGLING_REFERENCE";
export const TOO_DEEP = /^exhausted EXHAUSTED: .*segments/;

/** Asserts that `write` is refused, and that an admin then finds the subtree at `path` as it was. */
export async function expectRefusal(admin, path, refusal, write) {
  const before = await exported(admin, path);
  expect(await outcomeOf(write())).toMatch(refusedAs(refusal));
  expect(await exported(admin, path)).toBe(before);
}
