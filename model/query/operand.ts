import type { TargetType } from "../convert.js";
import type { ValueInput } from "../value-input.js";
import type { Value } from "../value.js";
import type { Operator } from "./compare.js";
import * as make from "./factory.js";
import type {
  AggregateFunction,
  ArithmeticOperator,
  Condition,
  Expression,
  Ordering,
  Query,
} from "./model.js";

/** A list is tested element by element. */
export type Element<T> = T extends readonly (infer Item)[] ? NonNullable<Item> : NonNullable<T>;

/** What a value of type T can be compared with: a literal, or another operand. */
export type Comparable<T> =
  (Element<T> & ValueInput) | Operand<Element<T> | readonly Element<T>[] | null> | UntypedOperand;

/** A field of a selector that has no shape. It can be compared with anything. */
export interface UntypedOperand extends Operand {
  /** Never set: it marks the type. */
  readonly isUntyped: true;
}

export interface Buildable {
  build(): Query;
}

/** An expression in the builder. `T` is the type of its values, which is taken on trust. */
export class Operand<out T = Value> {
  /** Never set: it carries the type. */
  declare readonly type?: T;

  constructor(readonly expression: Expression) {}

  eq<Self>(this: Operand<Self>, other: NoInfer<Comparable<Self>>): Condition {
    return this.compare("=", other);
  }

  ne<Self>(this: Operand<Self>, other: NoInfer<Comparable<Self>>): Condition {
    return this.compare("<>", other);
  }

  lt<Self>(this: Operand<Self>, other: NoInfer<Comparable<Self>>): Condition {
    return this.compare("<", other);
  }

  lte<Self>(this: Operand<Self>, other: NoInfer<Comparable<Self>>): Condition {
    return this.compare("<=", other);
  }

  gt<Self>(this: Operand<Self>, other: NoInfer<Comparable<Self>>): Condition {
    return this.compare(">", other);
  }

  gte<Self>(this: Operand<Self>, other: NoInfer<Comparable<Self>>): Condition {
    return this.compare(">=", other);
  }

  between<Self>(
    this: Operand<Self>,
    lower: NoInfer<Comparable<Self>>,
    upper: NoInfer<Comparable<Self>>,
    bounds?: { excludesLower?: boolean; excludesUpper?: boolean },
  ): Condition {
    return make.between(this.expression, expressionOf(lower), expressionOf(upper), bounds);
  }

  /** Takes values, a subquery, or a variable that is bound to a list. */
  in<Self>(
    this: Operand<Self>,
    values: readonly NoInfer<Comparable<Self>>[] | Buildable | Operand<unknown>,
  ): Condition {
    if ("build" in values) return make.isIn(this.expression, [make.subquery(values.build())]);
    return make.isIn(
      this.expression,
      values instanceof Operand ? [values.expression] : values.map(expressionOf),
    );
  }

  like(pattern: string | Operand<string | null> | UntypedOperand): Condition {
    return make.like(this.expression, expressionOf(pattern));
  }

  isNull(): Condition {
    return make.isNull(this.expression);
  }

  isNotNull(): Condition {
    return make.not(this.isNull());
  }

  plus(other: Amount): Operand<number | null> {
    return this.calculate("+", other);
  }

  minus(other: Amount): Operand<number | null> {
    return this.calculate("-", other);
  }

  times(other: Amount): Operand<number | null> {
    return this.calculate("*", other);
  }

  dividedBy(other: Amount): Operand<number | null> {
    return this.calculate("/", other);
  }

  lower(): Operand<string | null> {
    return new Operand(make.call("lower", this.expression));
  }

  upper(): Operand<string | null> {
    return new Operand(make.call("upper", this.expression));
  }

  length(): Operand<number | null> {
    return new Operand(make.call("length", this.expression));
  }

  cast<Result = Value>(type: TargetType): Operand<Result | null> {
    return new Operand(make.cast(this.expression, type));
  }

  count(options?: Distinctness): Operand<number> {
    return this.aggregate("count", options);
  }

  sum(options?: Distinctness): Operand<number | null> {
    return this.aggregate("sum", options);
  }

  avg(options?: Distinctness): Operand<number | null> {
    return this.aggregate("avg", options);
  }

  min<Self>(this: Operand<Self>): Operand<Element<Self> | null> {
    return this.aggregate("min");
  }

  max<Self>(this: Operand<Self>): Operand<Element<Self> | null> {
    return this.aggregate("max");
  }

  asc(nulls?: Ordering["nulls"]): Ordering {
    return make.ascending(this.expression, nulls);
  }

  desc(nulls?: Ordering["nulls"]): Ordering {
    return make.descending(this.expression, nulls);
  }

  private compare(operator: Operator, other: ValueInput | Operand<unknown>): Condition {
    return make.compare(this.expression, operator, expressionOf(other));
  }

  private calculate(operator: ArithmeticOperator, other: Amount): Operand<number | null> {
    return new Operand(make.arithmetic(this.expression, operator, expressionOf(other)));
  }

  private aggregate<Result>(name: AggregateFunction, options?: Distinctness): Operand<Result> {
    return new Operand(make.aggregate(name, this.expression, options?.distinct));
  }
}

type Amount = number | bigint | Operand<unknown>;

interface Distinctness {
  readonly distinct?: boolean;
}

export function expressionOf(input: ValueInput | Operand<unknown>): Expression {
  return input instanceof Operand ? input.expression : make.literal(input);
}

/** `COUNT(*)`. */
export function countRows(): Operand<number> {
  return new Operand(make.aggregate("count"));
}

/** `$name`. It fits wherever a value does. */
export function bound(name: string): Operand<never> {
  return new Operand(make.variable(name));
}

/** The first value that a query of one column gives. */
export function firstValue(query: Buildable): Operand<never> {
  return new Operand(make.subquery(query.build()));
}
