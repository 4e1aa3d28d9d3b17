import type { TargetType } from "../convert.js";
import type { Value } from "../value.js";
import type { Operator } from "./compare.js";

/** A query as plain, immutable data. The parser, the factory functions and the builder all make this. */
export type Query = Select | SetOperation;

export interface Paging {
  readonly orderBy: readonly Ordering[];
  readonly limit?: number | Variable;
  readonly offset?: number | Variable;
}

export interface Select extends Paging {
  readonly kind: "select";
  readonly distinct: boolean;
  readonly columns: readonly Column[];
  readonly from: Source;
  readonly where?: Condition;
  readonly groupBy: readonly Expression[];
  readonly having?: Condition;
}

export interface SetOperation extends Paging {
  readonly kind: "union" | "intersect" | "except";
  readonly all: boolean;
  readonly left: Query;
  readonly right: Query;
}

export type Column =
  | { readonly kind: "all"; readonly selector?: string }
  | { readonly kind: "column"; readonly expression: Expression; readonly alias?: string };

export interface Ordering {
  readonly expression: Expression;
  readonly descending: boolean;
  /** Default: last when ascending, first when descending. */
  readonly nulls?: "first" | "last";
}

export type Source = Selector | Join;

export interface Selector {
  readonly kind: "selector";
  /** A node type or, if it starts with a slash, the path whose children are meant. */
  readonly name: string;
  readonly alias?: string;
}

export type JoinType = "inner" | "left" | "right" | "full" | "cross";

export interface Join {
  readonly kind: "join";
  readonly type: JoinType;
  readonly left: Source;
  readonly right: Selector;
  readonly on?: Condition;
}

export const NODE_FUNCTIONS = ["name", "localName", "path", "depth", "id", "childCount", "score"] as const;
export const VALUE_FUNCTIONS = ["length", "lower", "upper"] as const;
export const AGGREGATE_FUNCTIONS = ["count", "sum", "avg", "min", "max"] as const;
export const RELATIONS = ["sameNode", "childNode", "descendantNode"] as const;

export type NodeFunction = (typeof NODE_FUNCTIONS)[number];
export type ValueFunction = (typeof VALUE_FUNCTIONS)[number];
export type AggregateFunction = (typeof AGGREGATE_FUNCTIONS)[number];
export type Relation = (typeof RELATIONS)[number];
export type ArithmeticOperator = "+" | "-" | "*" | "/";

export type Expression =
  | Property
  | Variable
  | Aggregate
  | { readonly kind: "literal"; readonly value: Value }
  | { readonly kind: "subquery"; readonly query: Query }
  | { readonly kind: "node"; readonly function: NodeFunction; readonly selector?: string }
  /** The references in a property or, if the names stop at a selector, in the whole node. */
  | { readonly kind: "reference"; readonly names: readonly string[] }
  | { readonly kind: "call"; readonly function: ValueFunction; readonly operand: Expression }
  | { readonly kind: "cast"; readonly operand: Expression; readonly type: TargetType }
  | {
      readonly kind: "arithmetic";
      readonly operator: ArithmeticOperator;
      readonly left: Expression;
      readonly right: Expression;
    };

/** `o.address.city`. The first of several names is a selector if the query has one by that name. */
export interface Property {
  readonly kind: "property";
  readonly names: readonly string[];
}

export interface Variable {
  readonly kind: "variable";
  readonly name: string;
}

export interface Aggregate {
  readonly kind: "aggregate";
  readonly function: AggregateFunction;
  readonly distinct: boolean;
  /** Absent in `COUNT(*)`. */
  readonly operand?: Expression;
}

export type Condition =
  | Comparison
  | Between
  | Contains
  | Related
  | { readonly kind: "and" | "or"; readonly conditions: readonly Condition[] }
  | { readonly kind: "not"; readonly condition: Condition }
  | { readonly kind: "like"; readonly operand: Expression; readonly pattern: Expression }
  | { readonly kind: "in"; readonly operand: Expression; readonly values: readonly Expression[] }
  | { readonly kind: "isNull"; readonly operand: Expression };

export interface Comparison {
  readonly kind: "compare";
  readonly operator: Operator;
  readonly left: Expression;
  readonly right: Expression;
}

export interface Between {
  readonly kind: "between";
  readonly operand: Expression;
  readonly lower: Expression;
  readonly upper: Expression;
  readonly excludesLower: boolean;
  readonly excludesUpper: boolean;
}

export interface Contains {
  readonly kind: "contains";
  /** A property or, with `wholeNode`, a selector or nothing. */
  readonly names: readonly string[];
  readonly wholeNode: boolean;
  readonly search: Expression;
}

/** ISSAMENODE, ISCHILDNODE or ISDESCENDANTNODE. */
export interface Related {
  readonly kind: "related";
  readonly relation: Relation;
  readonly selector?: string;
  /** An absolute path, or a one-name property that stands for another selector. */
  readonly target: Expression;
  /** From the other selector's node to the node meant. */
  readonly relativePath?: string;
}

/** A condition or an expression. */
export type Term = Condition | Expression;

const CONDITION_KINDS = new Set("compare between contains related and or not like in isNull".split(" "));

export function isCondition(term: Term): term is Condition {
  return CONDITION_KINDS.has(term.kind);
}
