import { textOf } from "../../../../model/convert.js";
import { Path } from "../../../../model/path.js";
import {
  compareToLiteral,
  compareValues,
  familyOf,
  holds,
  literalForms,
} from "../../../../model/query/compare.js";
import { compare } from "../../../../model/query/factory.js";
import { elementsOf } from "../../../../model/query/field.js";
import type { Between, Comparison, Condition, Expression, Related } from "../../../../model/query/model.js";
import { isAmong, isLike } from "../../../../model/query/predicates.js";
import { loneName } from "../../../../model/query/terms.js";
import { allTrue, anyElement, anyTrue, negate, type Truth } from "../../../../model/query/truth.js";
import type { Value } from "../../../../model/value.js";
import { compileExpression, compileSearch } from "./expression.js";
import { type Evaluate, type Frame, nodeReader, ofNode, type RowNode, type Tuple } from "./frame.js";
import {
  areaOf,
  compareToIndexed,
  compileIndexedLike,
  hasIndexPattern,
  indexedName,
  isNodeFunction,
  pathIn,
} from "./paths.js";

type TupleTest = Evaluate<Truth>;
type ElementTest = (element: Value, tuple: Tuple) => Truth;

/** Keeps the tuples for which every condition is true. A later one is not tried once one has failed. */
export function compileConditions(conditions: readonly Condition[], frame: Frame): Evaluate<boolean> {
  const tests = conditions.map((condition) => compileCondition(condition, frame));
  return (tuple) => tests.every((test) => test(tuple) === true);
}

/** The two comparisons that BETWEEN stands for. */
export function comparisonsOf(between: Between): Comparison[] {
  return [
    compare(between.operand, between.excludesLower ? ">" : ">=", between.lower),
    compare(between.operand, between.excludesUpper ? "<" : "<=", between.upper),
  ];
}

/** The paths, as text, of which a selector's node is the same node, a child, or a descendant. */
export function compileSubject({ relation, selector }: Related, frame: Frame): Evaluate<string[] | null> {
  return ofNode(frame, selector, ({ path }) => {
    if (relation === "sameNode") return [path.toString()];
    if (path.depth === 0) return [];

    const parent = path.ancestor(1);
    return (relation === "childNode" ? [parent] : parent.pathsFromRoot()).map(String);
  });
}

/** The path that the other selector of a join stands for, as text. Null if it has no node. */
export function compileAnchor({ target, relativePath }: Related, frame: Frame): Evaluate<string | null> {
  const steps = Path.parse(relativePath ?? "").normalize().segments;
  const climb = steps.filter(({ name }) => name === "..").length;
  const descent = steps.filter(({ name }) => name !== ".." && name !== ".");

  // Above the root there is no node, and no node's path is empty.
  return ofNode(frame, loneName(target), ({ path }) =>
    climb > path.depth ? "" : path.ancestor(climb).append(descent).toString(),
  );
}

function compileCondition(condition: Condition, frame: Frame): TupleTest {
  switch (condition.kind) {
    case "and":
    case "or": {
      const tests = condition.conditions.map((part) => compileCondition(part, frame));
      const combine = condition.kind === "and" ? allTrue : anyTrue;
      return (tuple) => combine(tests, (test) => test(tuple));
    }
    case "not": {
      const test = compileCondition(condition.condition, frame);
      return (tuple) => negate(test(tuple));
    }
    case "compare":
      return onElements(condition.left, frame, comparison(condition, frame));
    case "between":
      return between(condition, frame);
    case "in":
      return membership(condition.operand, condition.values, frame);
    case "like":
      return like(condition.operand, condition.pattern, frame);
    case "isNull": {
      const operand = compileExpression(condition.operand, frame);
      return (tuple) => operand(tuple) === null;
    }
    case "contains": {
      const search = compileSearch(condition);
      return ofNode(frame, condition.names[0], (node) => {
        const score = search(node);
        return score === null ? null : score !== undefined;
      });
    }
    case "related":
      return related(condition, frame);
  }
}

function onElements(operand: Expression, frame: Frame, test: ElementTest): TupleTest {
  const value = compileExpression(operand, frame);
  return (tuple) => anyElement(value(tuple), (element) => test(element, tuple));
}

function comparison({ left, operator, right }: Comparison, frame: Frame): ElementTest {
  const value = compileExpression(right, frame);
  if (isNodeFunction(left, "path") && isNodeFunction(right, "path")) {
    return (element, tuple) => holds(operator, comparePaths(pathIn(element), pathIn(value(tuple))));
  }
  if (right.kind !== "literal") {
    return (element, tuple) =>
      anyElement(value(tuple), (item) => holds(operator, compareValues(element, item)));
  }

  const path = isNodeFunction(left, "path") ? pathIn(right.value) : undefined;
  if (path) return (element) => holds(operator, comparePaths(pathIn(element), path));

  const sibling = indexedName(right.value);
  if (sibling && isNodeFunction(left, "name")) {
    const nodeIn = nodeReader(frame, left.selector);
    return (element, tuple) => {
      const segment = { name: textOf(element) ?? "", index: nodeIn(tuple)?.path.index ?? 1 };
      return holds(operator, compareToIndexed(segment, sibling));
    };
  }

  const forms = literalForms(right.value);
  return (element) => holds(operator, compareToLiteral(element, forms));
}

function comparePaths(a: Path | undefined, b: Path | undefined): number | undefined {
  return a && b && a.compare(b);
}

/** One element of a list must lie within both bounds. */
function between(condition: Between, frame: Frame): TupleTest {
  const bounds = comparisonsOf(condition).map((bound) => comparison(bound, frame));
  const isWithin: ElementTest = (element, tuple) => allTrue(bounds, (bound) => bound(element, tuple));
  return onElements(condition.operand, frame, isWithin);
}

function membership(operand: Expression, values: readonly Expression[], frame: Frame): TupleTest {
  const value = compileExpression(operand, frame);
  const isListed = isAmong(values.flatMap((item) => (item.kind === "literal" ? [item.value] : [])));
  const tests: TupleTest[] = [(tuple) => isListed(value(tuple))];
  for (const item of values) {
    if (item.kind !== "literal") tests.push(compileCondition(compare(operand, "=", item), frame));
  }
  return (tuple) => anyTrue(tests, (test) => test(tuple));
}

function like(operand: Expression, pattern: Expression, frame: Frame): TupleTest {
  const value = compileExpression(operand, frame);
  if (pattern.kind !== "literal") {
    const patterns = compileExpression(pattern, frame);
    return (tuple) =>
      anyElement(patterns(tuple), (item) =>
        familyOf(item) === "text" ? isLike(textOf(item) ?? "")(value(tuple)) : null,
      );
  }

  const text = textOf(pattern.value);
  if (text === undefined) return () => null;

  const matches = isLike(text);
  const isPlace = isNodeFunction(operand, "path") || isNodeFunction(operand, "name");
  if (!isPlace || !hasIndexPattern(text)) return (tuple) => matches(value(tuple));

  const nodeIn = nodeReader(frame, operand.selector);
  const matchesIndexed = compileIndexedLike(text);
  return (tuple) => {
    const segments = nodeIn(tuple)?.path.segments.slice(operand.function === "name" ? -1 : 0);
    return segments && matchesIndexed(segments) ? true : matches(value(tuple));
  };
}

function related(condition: Related, frame: Frame): TupleTest {
  const { relation, selector, target } = condition;
  const only = target.kind === "literal" ? pathIn(target.value) : undefined;
  if (only) {
    const { from, to } = areaOf(relation, only);
    const isInArea = ({ path }: RowNode) => path.depth >= from && path.depth <= to && only.isAtOrAbove(path);
    return ofNode(frame, selector, isInArea);
  }

  const anchors = compileSubject(condition, frame);
  if (target.kind === "literal") {
    const wanted = new Set(elementsOf(target.value));
    return (tuple) => anchors(tuple)?.some((anchor) => wanted.has(anchor)) ?? null;
  }

  const other = compileAnchor(condition, frame);
  return (tuple) => {
    const wanted = other(tuple);
    return wanted === null ? null : (anchors(tuple)?.includes(wanted) ?? null);
  };
}
