import { GraftwayError } from "../../../../model/error.js";
import type { Namespaces } from "../../../../model/name.js";
import type { Expression, Query } from "../../../../model/query/model.js";
import { printExpression, printName } from "../../../../model/query/print.js";
import { loneName, partsOf, termsIn } from "../../../../model/query/terms.js";
import { type Properties, propertyOf, type Value } from "../../../../model/value.js";
import { compileExpression } from "../evaluate/expression.js";
import type { NameResolver } from "./names.js";

/** Each use of an alias repeats its expression, so the text's length alone bounds nothing. */
const MAX_TERMS_FROM_ALIASES = 100_000;

/** What turning a query into a plan needs from outside it. */
export interface BindContext {
  readonly variables: Properties;
  readonly namespaces: Namespaces;
  /** A type and all its subtypes; undefined if that is every type. */
  readonly subtypesOf: (type: string) => readonly string[] | undefined;
  /** Runs a query of one column. With `firstOnly`, it stops after one row. */
  readonly runSubquery: (query: Query, outer: readonly string[], firstOnly: boolean) => Promise<Value[]>;
  /** The selectors of the queries around a subquery. */
  readonly outer: readonly string[];
  readonly warnings: Set<string>;
}

/** A column that has a name by which other clauses may call it. */
export interface Alias {
  readonly written: Expression;
  readonly bound: Expression;
}

export interface Clause {
  /** For messages. */
  readonly name: string;
  /** It is evaluated after the columns are known: it may hold aggregates, and an alias hides a property. */
  readonly isLate: boolean;
}

export function constant(value: Value): Expression {
  return { kind: "literal", value };
}

export function variableValue({ variables }: BindContext, name: string): Value {
  const value = propertyOf(variables, name);
  if (value !== undefined) return value;
  throw new GraftwayError("invalid", `The variable $${printName(name)} has no value. Bind one to it.`);
}

/**
 * Binds the expressions of one SELECT. In a bound expression every property and node function names its
 * selector, and variables, subqueries and whatever else is constant have become literals.
 */
export class ExpressionBinder {
  readonly aliases = new Map<string, Alias>();
  #termsFromAliases = 0;

  constructor(
    readonly names: NameResolver,
    readonly context: BindContext,
  ) {}

  async expression(expression: Expression, clause: Clause): Promise<Expression> {
    switch (expression.kind) {
      case "literal":
        return expression;
      case "variable":
        return constant(variableValue(this.context, expression.name));
      case "subquery":
        return constant((await this.subquery(expression, true))[0] ?? null);
      case "property":
        return this.alias(expression, clause) ?? this.#property(expression.names);
      case "node": {
        const selector = this.names.selector(expression.selector, printExpression(expression));
        return { ...expression, selector };
      }
      case "reference":
        return { ...expression, names: this.#referenceNames(expression.names) };
      case "call":
      case "cast":
        return this.#fold({ ...expression, operand: await this.expression(expression.operand, clause) });
      case "arithmetic": {
        const left = await this.expression(expression.left, clause);
        return this.#fold({ ...expression, left, right: await this.expression(expression.right, clause) });
      }
      case "aggregate": {
        if (!clause.isLate) {
          const fault = `${printExpression(expression)} cannot stand in ${clause.name}`;
          throw new GraftwayError("invalid", `${fault}. Test an aggregate in HAVING.`);
        }
        const inside = { name: "another aggregate", isLate: false };
        const operand = expression.operand && (await this.expression(expression.operand, inside));
        return { ...expression, operand };
      }
    }
  }

  subquery({ query }: Expression & { kind: "subquery" }, firstOnly: boolean): Promise<Value[]> {
    return this.context.runSubquery(query, [...this.names.outer, ...this.names.selectors], firstOnly);
  }

  /** In `SELECT price * 2 AS price … WHERE price > 5`, the name still means the property. */
  alias(expression: Expression, clause: Clause): Expression | undefined {
    const name = loneName(expression);
    const alias = name === undefined ? undefined : this.aliases.get(name);
    if (!alias) return undefined;

    const terms = termsIn(alias.written);
    this.#termsFromAliases += terms.length;
    if (this.#termsFromAliases > MAX_TERMS_FROM_ALIASES) {
      throw new GraftwayError("exhausted", `Aliases may add ${MAX_TERMS_FROM_ALIASES} terms to a query.`);
    }
    if (clause.isLate) return alias.bound;

    const hidesProperty = terms.some((term) => term.kind === "property" && term.names.at(-1) === name);
    if (hidesProperty && alias.written.kind !== "property") return undefined;
    if (!terms.some((term) => term.kind === "aggregate")) return alias.bound;

    const fault = `${printExpression(expression)} is an aggregate, which cannot stand in ${clause.name}`;
    throw new GraftwayError("invalid", `${fault}. Test it in HAVING.`);
  }

  /** To ModeShape `o.x` may be the alias x. To SQL it is always the property. */
  #property(names: readonly string[]): Expression {
    const resolved = this.names.resolve(names);
    const [, name = ""] = names;
    const alias = names.length === 2 ? this.aliases.get(name) : undefined;
    if (alias?.written.kind === "property" && alias.written.names.at(-1) !== name) {
      const written = printExpression({ kind: "property", names });
      this.context.warnings.add(
        `${written} was read as a property. For the alias, write ${printName(name)} alone.`,
      );
    }
    return resolved;
  }

  #referenceNames(names: readonly string[]): string[] {
    const [first] = names;
    const isWholeNode = first === undefined || (names.length === 1 && this.names.find(first) !== undefined);
    return isWholeNode ? [this.names.selector(first, "REFERENCE()")] : this.names.qualify(names);
  }

  #fold(expression: Expression): Expression {
    if (partsOf(expression).some((part) => part.kind !== "literal")) return expression;

    const frame = { selectors: [], searches: [], namespaces: this.context.namespaces };
    return constant(compileExpression(expression, frame)({ nodes: [] }));
  }
}
