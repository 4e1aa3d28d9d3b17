import { Binary } from "../../../model/binary.js";
import { textOf } from "../../../model/convert.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { compareValues } from "../../../model/query/compare.js";
import type { PropertyDefinition, PropertyType } from "../../../model/types/definition.js";
import { sameValue, type Value } from "../../../model/value.js";
import { compilePattern } from "../../base/regex.js";
import { convertExactly } from "./exact.js";

type ConstraintTest = (value: Value) => boolean;

const RANGE = /^([[(])([^,]*),([^,]*)([\])])$/;

const compiled = new WeakMap<readonly string[], ConstraintTest[]>();

export function isReferenceType(type: PropertyType): boolean {
  return type === "reference" || type === "weakReference";
}

/** Whether one value of the definition's type meets any of its constraints. A reference's target is not looked at. */
export function meetsConstraints(value: Value, definition: PropertyDefinition): boolean {
  const tests = testsOf(definition);
  return tests.length === 0 || tests.some((test) => test(value));
}

/** Throws if a constraint makes no sense for the type. */
export function testsOf({ type, constraints }: PropertyDefinition): ConstraintTest[] {
  let tests = compiled.get(constraints);
  if (!tests) compiled.set(constraints, (tests = constraints.map((text) => compile(text, type))));
  return tests;
}

function compile(text: string, type: PropertyType): ConstraintTest {
  switch (type) {
    case "string":
    case "uri":
    case "undefined":
      return patternTest(text);
    case "long":
    case "double":
    case "decimal":
    case "date":
      return rangeTest(text.trim(), type);
    case "binary": {
      const isInRange = rangeTest(text.trim(), "long");
      return (value) => value instanceof Binary && value.size !== undefined && isInRange(value.size);
    }
    case "path":
      return text.endsWith("/*") ? descendantTest(text.slice(0, -1)) : equalityTest(text, type);
    case "name":
    case "boolean":
      return equalityTest(text, type);
    case "reference":
    case "weakReference":
      return () => true;
  }
}

function patternTest(source: string): ConstraintTest {
  const pattern = compilePattern(source);
  return (value) => {
    const text = textOf(value);
    return text !== undefined && pattern.matches(text);
  };
}

function descendantTest(prefix: string): ConstraintTest {
  return (value) => {
    const path = textOf(value) ?? "";
    return path.startsWith(prefix) && path !== prefix && !path.slice(prefix.length).split("/").includes("..");
  };
}

function equalityTest(text: string, type: PropertyType): ConstraintTest {
  const wanted = constantOf(text, text, type);
  return (value) => sameValue(value, wanted);
}

/** `[1,5]`, `(0,]`, or one value. */
function rangeTest(text: string, type: PropertyType): ConstraintTest {
  const [, opening = "[", from = text, to = text, closing = "]"] = RANGE.exec(text) ?? [];
  const [low, high] = [from, to].map((bound) =>
    bound.trim() === "" && text !== "" ? undefined : constantOf(bound.trim(), text, type),
  );
  if (low !== undefined && high !== undefined && !isInOrder(low, high, opening === "[" && closing === "]"))
    throw new GraftwayError("invalid", `No value lies in the range ${quote(text)}.`);

  return (value) =>
    (low === undefined || isInOrder(low, value, opening === "[")) &&
    (high === undefined || isInOrder(value, high, closing === "]"));
}

function isInOrder(low: Value, high: Value, mayBeEqual: boolean): boolean {
  const order = compareValues(low, high);
  return order !== undefined && (order < 0 || (order === 0 && mayBeEqual));
}

function constantOf(text: string, constraint: string, type: PropertyType): Value {
  const value = convertExactly(text, type);
  if (value !== undefined) return value;

  const isOrdered = !["path", "name", "boolean"].includes(type);
  const expected = `a ${type}${isOrdered ? ", or a range such as [1,5] or (0,]" : ""}`;
  throw new GraftwayError("invalid", `The constraint ${quote(constraint)} must be ${expected}.`);
}
