import type { z } from "zod";
import { offerChoices } from "../../base/choices.js";
import type { ConfigFault } from "./faults.js";

/** The keys that an object does take, by the `keys` of its `unrecognized_keys` issue. */
type KnownKeys = ReadonlyMap<readonly string[], readonly string[]>;

const TYPE_NAMES: Partial<Record<string, string>> = {
  string: "text",
  number: "a number",
  bigint: "a number",
  int: "a whole number",
  boolean: "true or false",
  object: "keys with values",
  record: "keys with values",
  array: "a list",
  tuple: "a list",
};

const typeName = (type: string): string => TYPE_NAMES[type] ?? type;
const isZodWording = (issue: z.core.$ZodIssue): boolean => /^Invalid (input|option)\b/.test(issue.message);

/** Puts a schema's complaint in the words of someone who edits a file. It never repeats a value. */
export function faultsOf(issue: z.core.$ZodIssue, knownKeys: KnownKeys): ConfigFault[] {
  if (issue.code === "unrecognized_keys") {
    const known = (knownKeys.get(issue.keys) ?? []).filter((key) => key !== "$schema");
    return issue.keys.map((key) => {
      const advice = /[:=]/.test(key) ? 'Write "key: value", with a space.' : offerChoices(key, known);
      return { path: [...issue.path, key], message: `unknown key. ${advice}` };
    });
  }

  if (issue.code === "invalid_union" && isZodWording(issue)) {
    const meant = issue.errors.find((branch) =>
      branch.some((inner) => expectation(inner) === undefined || inner.path.length > 0),
    );
    if (meant)
      return meant.flatMap((inner) =>
        faultsOf({ ...inner, path: [...issue.path, ...inner.path] }, knownKeys),
      );
  }

  const message = describe(issue);
  return [{ path: issue.path, message: /[.?]$/.test(message) ? message : `${message}.` }];
}

function describe(issue: z.core.$ZodIssue): string {
  if (issue.code === "invalid_key") return issue.issues.map(({ message }) => message).join("; ");

  const expected = expectation(issue);
  if (expected === undefined || !isZodWording(issue)) return issue.message.replace(/^Too (small|big): /, "");

  const { input } = issue;
  if (input === undefined) return `missing: expected ${expected}`;
  if (input === null) return `expected ${expected}, but it is empty`;
  if (issue.code === "invalid_value" && typeof input === "string") {
    return `not a known value. ${offerChoices(input, issue.values.map(String))}`;
  }

  const found = Array.isArray(input) ? "array" : typeof input;
  if (expected === "text" && found !== "array" && found !== "object")
    return "expected text. Put it in quotes";
  return issue.code === "invalid_type" && issue.expected !== "int"
    ? `expected ${expected}, not ${typeName(found)}`
    : `expected ${expected}`;
}

/** What should have stood there, if the issue is one of the wrong kind of value. */
function expectation(issue: z.core.$ZodIssue): string | undefined {
  if (issue.code === "invalid_type") return typeName(issue.expected);
  if (issue.code === "invalid_value") return issue.values.map(String).join(" or ");
  if (issue.code !== "invalid_union" || issue.errors.length === 0) return undefined;

  const choices = issue.errors.flat().flatMap((inner) => expectation(inner) ?? []);
  return choices.length > 0 ? choices.join(" or ") : undefined;
}
