import { Binary } from "../../../../model/binary.js";
import { convert, textOf } from "../../../../model/convert.js";
import { GraftwayError } from "../../../../model/error.js";
import { splitName } from "../../../../model/name.js";
import { fieldValue } from "../../../../model/query/field.js";
import { parseTextSearch, scoreTexts } from "../../../../model/query/full-text.js";
import type { Contains, Expression, ValueFunction } from "../../../../model/query/model.js";
import { printExpression } from "../../../../model/query/print.js";
import { textsOf } from "../../../../model/query/words.js";
import { double, Scalar } from "../../../../model/scalar.js";
import { isList, leavesOf, type Value } from "../../../../model/value.js";
import { calculate } from "./arithmetic.js";
import { type Evaluate, type Frame, ofNode, type RowNode } from "./frame.js";

export const NAME_COLUMN = "jcr:name";
export const PRIMARY_TYPE = "jcr:primaryType";
export const MIXIN_TYPES = "jcr:mixinTypes";

/** Turns a bound expression into a function of a tuple. */
export function compileExpression(expression: Expression, frame: Frame): Evaluate {
  const slot = frame.grouped?.indexOf(printExpression(expression)) ?? -1;
  if (slot !== -1 && expression.kind !== "literal") return (tuple) => tuple.grouped?.[slot] ?? null;

  switch (expression.kind) {
    case "literal":
      return () => expression.value;
    case "property":
      return ofNode(frame, expression.names[0], propertyReader(expression.names.slice(1)));
    case "reference": {
      const read = propertyReader(expression.names.slice(1));
      return ofNode(frame, expression.names[0], (node) => referencesIn(read(node)));
    }
    case "node":
      return ofNode(frame, expression.selector, nodeFunction(expression, frame));
    case "call": {
      const operand = compileExpression(expression.operand, frame);
      return (tuple) => callOn(expression.function, operand(tuple));
    }
    case "cast": {
      const operand = compileExpression(expression.operand, frame);
      return (tuple) => convert(operand(tuple), expression.type);
    }
    case "arithmetic": {
      const left = compileExpression(expression.left, frame);
      const right = compileExpression(expression.right, frame);
      return (tuple) => calculate(expression.operator, left(tuple), right(tuple));
    }
    case "aggregate":
    case "subquery":
    case "variable":
      throw new GraftwayError("internal", `${printExpression(expression)} was left unresolved.`);
  }
}

/** A node's score for one CONTAINS: undefined if it does not match, and null if there is nothing to search. */
export function compileSearch(condition: Contains): (node: RowNode) => number | undefined | null {
  const expression = parseTextSearch(textIn(condition.search) ?? "");
  const read = propertyReader(condition.names.slice(1));
  return (node) => {
    const value = condition.wholeNode ? [node.name, node.properties] : read(node);
    return value === null ? null : scoreTexts(expression, textsOf(value));
  };
}

/** The text of a literal. */
export function textIn(expression: Expression): string | undefined {
  return expression.kind === "literal" ? textOf(expression.value) : undefined;
}

function propertyReader(names: readonly string[]): (node: RowNode) => Value {
  if (names.length === 1 && names[0] === NAME_COLUMN) return (node) => node.name;
  if (names.length === 1 && names[0] === PRIMARY_TYPE) return (node) => node.primaryType;
  if (names.length === 1 && names[0] === MIXIN_TYPES) {
    return (node) => (node.mixinTypes.length > 0 ? node.mixinTypes : null);
  }
  return (node) => fieldValue(node.properties, names);
}

function nodeFunction(expression: Expression & { kind: "node" }, frame: Frame): (node: RowNode) => Value {
  switch (expression.function) {
    case "name":
      return (node) => node.name;
    case "localName":
      return (node) => splitName(node.name, frame.namespaces).local;
    case "path":
      return (node) => node.path.toString();
    case "depth":
      return (node) => node.path.depth;
    case "id":
      return (node) => node.key;
    case "childCount":
      return (node) => node.childCount ?? null;
    case "score": {
      const scorers = frame.searches
        .filter(({ names }) => names[0] === expression.selector)
        .map(compileSearch);
      if (scorers.length === 0) return () => double(1);
      return (node) => double(scorers.reduce((sum, score) => sum + (score(node) ?? 0), 0) / scorers.length);
    }
  }
}

function referencesIn(value: Value): Value {
  const found = [...leavesOf(value)].filter(
    (leaf) => leaf instanceof Scalar && (leaf.type === "reference" || leaf.type === "weakReference"),
  );
  return found.length > 1 ? found : (found[0] ?? null);
}

function callOn(name: ValueFunction, value: Value): Value {
  if (isList(value)) return value.map((item) => callOn(name, item));
  if (value instanceof Binary) return name === "length" ? (value.size ?? null) : null;

  const text = textOf(value);
  if (text === undefined) return null;
  if (name === "length") return text.replace(/[\udc00-\udfff]/g, "").length;
  return name === "lower" ? text.toLowerCase() : text.toUpperCase();
}
