import type { Filter } from "../../../connectors/sdk/search.js";
import { compareText } from "../../../model/name.js";
import { FAMILIES, familyOf, literalForms, type Operator } from "../../../model/query/compare.js";
import { likePrefix } from "../../../model/query/like.js";
import type { Value } from "../../../model/value.js";
import { familyRange, keyOfValue, type KeyRange, keyRange, prefixRange } from "./value-key.js";

export type FieldTest = Extract<Filter, { kind: "compare" | "in" | "like" | "exists" }>;

/** Where in an index the nodes that pass some tests of its field are. Ranges ascend and do not overlap. */
export interface IndexBounds {
  /** For a field that holds no list. */
  readonly values: readonly KeyRange[];
  /** A list that passes has an element here. Without them, any list may pass. */
  readonly elements?: readonly KeyRange[];
}

const ANY_VALUE = FAMILIES.filter((family) => family !== "list" && family !== "null").map(familyRange);

export function isFieldTest(filter: Filter): filter is FieldTest {
  return ["compare", "in", "like", "exists"].includes(filter.kind);
}

/** Each test may be passed by another element of a list, so only one of them narrows those. */
export function boundsOf(tests: readonly FieldTest[]): IndexBounds {
  const each = tests.filter((test) => test.kind !== "exists").map(rangesOf);
  return { values: each.reduce(intersect, ANY_VALUE), elements: each[0] };
}

export function inOrder(ranges: readonly KeyRange[]): KeyRange[] {
  const distinct = new Map(ranges.map((range) => [range.after, range]));
  return [...distinct.values()].sort((a, b) => compareText(a.after, b.after));
}

function rangesOf(test: Exclude<FieldTest, { kind: "exists" }>): KeyRange[] {
  if (test.kind === "like") return [prefixRange(likePrefix(test.pattern))];
  if (test.kind === "in") return inOrder(test.values.flatMap(formsOf).map((form) => rangeOf("=", form)));
  return inOrder(formsOf(test.value).map((form) => rangeOf(test.operator, form)));
}

function formsOf(literal: Value): Value[] {
  const forms = literalForms(literal);
  return FAMILIES.map((family) => forms[family]).filter((form) => form !== undefined);
}

function rangeOf(operator: Operator, form: Value): KeyRange {
  const key = keyOfValue(form);
  const [family, equal] = [familyRange(familyOf(form)), keyRange(key)];
  if (operator === "=") return equal;
  if (operator === "<>") return family;

  const skipsEqual = key.isExact && !operator.includes("=");
  return operator.startsWith("<")
    ? { after: family.after, before: skipsEqual ? equal.after : equal.before }
    : { after: skipsEqual ? equal.before : equal.after, before: family.before };
}

function intersect(first: readonly KeyRange[], second: readonly KeyRange[]): KeyRange[] {
  const shared: KeyRange[] = [];
  let [i, j] = [0, 0];
  for (let [a, b] = [first[0], second[0]]; a && b; [a, b] = [first[i], second[j]]) {
    const firstEndsFirst = compareText(a.before, b.before) < 0;
    const after = compareText(a.after, b.after) > 0 ? a.after : b.after;
    const before = firstEndsFirst ? a.before : b.before;
    if (compareText(after, before) < 0) shared.push({ after, before });

    if (firstEndsFirst) i++;
    else j++;
  }
  return shared;
}
