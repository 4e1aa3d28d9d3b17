import { textOf } from "../../../../model/convert.js";
import { GraftwayError, quote } from "../../../../model/error.js";
import { LOCAL } from "../../../../model/key.js";
import { contractNames } from "../../../../model/name.js";
import { Path } from "../../../../model/path.js";
import type { Operator } from "../../../../model/query/compare.js";
import { compare, isIn, nodeFunction, property } from "../../../../model/query/factory.js";
import { parseTextSearch } from "../../../../model/query/full-text.js";
import { parseLike } from "../../../../model/query/like.js";
import type { Comparison, Condition, Contains, Expression, Related } from "../../../../model/query/model.js";
import { printCondition, printExpression, printName } from "../../../../model/query/print.js";
import { loneName } from "../../../../model/query/terms.js";
import { isList, type Value } from "../../../../model/value.js";
import { NAME_COLUMN, textIn } from "../evaluate/expression.js";
import { indexedName, isNodeFunction, pathIn } from "../evaluate/paths.js";
import { type Clause, constant, ExpressionBinder } from "./expression-binder.js";
import { PSEUDO_COLUMNS } from "./names.js";

export const WHERE: Clause = { name: "WHERE", isLate: false };

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** ModeShape lets quotes stand inside a path's brackets. */
const QUOTED_PATH = /^(['"])(\/.*)\1$/s;

const MIRRORED: Record<Operator, Operator> = {
  "=": "=",
  "<>": "<>",
  "<": ">",
  "<=": ">=",
  ">": "<",
  ">=": "<=",
};

/** Binds conditions too. In a bound comparison a literal is on the right, and paths are canonical. */
export class ConditionBinder extends ExpressionBinder {
  async condition(condition: Condition, clause: Clause): Promise<Condition> {
    switch (condition.kind) {
      case "and":
      case "or": {
        const conditions: Condition[] = [];
        for (const part of condition.conditions) conditions.push(await this.condition(part, clause));
        return { ...condition, conditions };
      }
      case "not":
        return { ...condition, condition: await this.condition(condition.condition, clause) };
      case "isNull":
        return { ...condition, operand: await this.expression(condition.operand, clause) };
      case "compare":
        return this.#comparison(condition, clause);
      case "between": {
        const operand = await this.expression(condition.operand, clause);
        const lower = this.#single(operand, await this.#against(operand, condition.lower, clause));
        const upper = this.#single(operand, await this.#against(operand, condition.upper, clause));
        return { ...condition, operand, lower, upper };
      }
      case "like": {
        const operand = await this.expression(condition.operand, clause);
        const pattern = await this.#against(operand, condition.pattern, clause);
        if (pattern.kind === "literal") parseLike(textOf(pattern.value) ?? "");
        return { ...condition, operand, pattern };
      }
      case "in": {
        const operand = await this.expression(condition.operand, clause);
        const values: Expression[] = [];
        for (const item of condition.values) {
          if (item.kind === "subquery") values.push(constant(await this.subquery(item, false)));
          else values.push(await this.#against(operand, item, clause));
        }
        return this.#membership(operand, values);
      }
      case "contains":
        return this.#contains(condition, clause);
      case "related":
        return this.#related(condition, clause);
    }
  }

  async #comparison(written: Comparison, clause: Clause): Promise<Condition> {
    let left = await this.expression(written.left, clause);
    let right = await this.#against(left, written.right, clause);
    let { operator } = written;
    if (left.kind === "literal" && right.kind !== "literal")
      [left, operator, right] = [right, MIRRORED[operator], left];

    const key = keyMeantBy(left, right);
    if (key && operator === "<>")
      return { kind: "and", conditions: [right, key].map((other) => compare(left, "<>", other)) };

    const isAnyOf =
      operator === "=" && right.kind === "literal" && (isList(right.value) || key !== undefined);
    return isAnyOf ? this.#membership(left, [right]) : compare(left, operator, this.#single(left, right));
  }

  /** As in ModeShape, `WHERE maker = Toyota` compares with the text: a property on the right needs its selector. */
  #against(operand: Expression, other: Expression, clause: Clause): Promise<Expression> {
    const inner = other.kind === "cast" ? other.operand : other;
    const name = loneName(inner);
    if (clause !== WHERE || operand.kind === "literal" || name === undefined || this.aliases.has(name)) {
      return this.expression(other, clause);
    }

    const [text, written] = [constant(name), printName(name)];
    const property = `${printName(this.names.selectors[0] ?? "")}.${written}`;
    if (!name.startsWith("/")) {
      this.context.warnings.add(
        `${written} was read as the text ${printExpression(text)}. For the property, write ${property}.`,
      );
    }
    return this.expression(other.kind === "cast" ? { ...other, operand: text } : text, clause);
  }

  #membership(operand: Expression, items: readonly Expression[]): Condition {
    const values = items
      .flatMap((item) => (item.kind === "literal" ? flattened(item.value).map(constant) : [item]))
      .flatMap((item) => [this.#single(operand, item), keyMeantBy(operand, item) ?? []].flat());

    // A set of plain names cannot tell of sibling indexes.
    const isSibling = (item: Expression): boolean =>
      isNodeFunction(operand, "name") && item.kind === "literal" && indexedName(item.value) !== undefined;
    const siblings = values.filter(isSibling).map((item) => compare(operand, "=", item));
    const others = values.filter((item) => !isSibling(item));
    const plain = isIn(operand, others);
    return siblings.length === 0 ? plain : { kind: "or", conditions: [plain, ...siblings] };
  }

  /** A literal in the form in which a node gives its path, name or key. */
  #single(operand: Expression, other: Expression): Expression {
    if (other.kind !== "literal") return other;
    if (isList(other.value)) {
      throw new GraftwayError(
        "invalid",
        `${printExpression(operand)} can be tested against a list only with = or IN.`,
      );
    }

    const text = textOf(other.value);
    if (text === undefined) return other;

    // JCR knows a node of the own tree by its bare id.
    const isKey = operand.kind === "reference" || isNodeFunction(operand, "id");
    if (isKey && !text.includes(":")) return constant(`${LOCAL}:${text}`);
    if (operand.kind !== "node") return other;

    const contracted = contractNames(text, this.context.namespaces);
    if (operand.function === "path") return constant(pathIn(contracted)?.toString() ?? text);
    return operand.function === "name" ? constant(contracted) : other;
  }

  async #contains(condition: Contains, clause: Clause): Promise<Condition> {
    const [first] = condition.names;
    const wholeNode =
      condition.wholeNode || (condition.names.length === 1 && this.names.find(first ?? "") !== undefined);
    const names = wholeNode
      ? [this.names.selector(first, "CONTAINS")]
      : this.#searchedProperty(condition, clause);

    const text = await this.#text(condition, condition.search, clause);
    parseTextSearch(text);
    return { kind: "contains", names, wholeNode, search: constant(text) };
  }

  #searchedProperty({ names }: Contains, clause: Clause): readonly string[] {
    const aliased = this.alias({ kind: "property", names }, clause);
    const qualified = aliased?.kind === "property" ? aliased.names : this.names.qualify(names);
    const [, name = ""] = qualified;
    if (qualified.length !== 2 || name === NAME_COLUMN || !PSEUDO_COLUMNS.has(name)) return qualified;
    throw new GraftwayError(
      "invalid",
      `CONTAINS cannot search ${printName(name)}. Use LIKE, or ${printName(NAME_COLUMN)}.`,
    );
  }

  async #related(condition: Related, clause: Clause): Promise<Condition> {
    const { relation, relativePath } = condition;
    const label = `IS${relation.toUpperCase()}`;
    const selector = this.names.selector(condition.selector, label);

    const name = loneName(condition.target)?.replace(QUOTED_PATH, "$2");
    const other = name === undefined || /^[/[]/.test(name) ? name : this.names.selector(name, label);
    if (other !== undefined && this.names.selectors.includes(other) && other !== selector) {
      if (relativePath?.startsWith("/"))
        throw new GraftwayError("invalid", `${quote(relativePath)} is not a relative path.`);
      return { ...condition, selector, target: property(other) };
    }
    if (other !== undefined && !/^[/[]/.test(other)) {
      throw new GraftwayError(
        "invalid",
        `${printCondition(condition)} needs two different selectors, or a path.`,
      );
    }

    const text = other ?? (await this.#text(condition, condition.target, clause));
    const path = Path.parse(text, this.context.namespaces);
    if (path.identifier !== undefined && relation === "sameNode") {
      return this.#membership(nodeFunction("id", selector), [constant(path.identifier)]);
    }
    const resolved = path.resolve(relativePath ?? ".");
    return { kind: "related", relation, selector, target: constant(resolved.toString()) };
  }

  /** An argument that must be the same text for every row. */
  async #text(owner: Condition, argument: Expression, clause: Clause): Promise<string> {
    const name = loneName(argument);
    const bound = name === undefined ? await this.expression(argument, clause) : constant(name);
    const text = textIn(bound);
    if (text !== undefined) return text;

    throw new GraftwayError(
      "invalid",
      `The last argument of ${printCondition(owner)} must be one fixed text.`,
    );
  }
}

/** JCR writes a reference as a bare UUID, and here it holds a key. Other properties hold the UUID itself. */
function keyMeantBy(operand: Expression, other: Expression): Expression | undefined {
  const text = operand.kind === "property" ? textIn(other) : undefined;
  return text !== undefined && UUID.test(text) ? constant(`${LOCAL}:${text}`) : undefined;
}

/** Nulls are kept, because they make a miss unknown. */
function flattened(value: Value): Value[] {
  return isList(value) ? value.flatMap(flattened) : [value];
}
