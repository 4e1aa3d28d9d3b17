import { GraftwayError } from "../error.js";
import type { Properties } from "../value.js";
import * as make from "./factory.js";
import type { Column, Condition, JoinType, Ordering, Paging, Query, Select, SetOperation } from "./model.js";
import type { NodeSet } from "./node-set.js";
import { Operand } from "./operand.js";
import { printQuery } from "./print.js";

type Fields = Readonly<Record<string, Operand<unknown>>>;
type Selected = Pick<NodeSet, "selector" | "alias">;

export type RowOf<Columns extends Fields> = {
  readonly [Name in keyof Columns]: Columns[Name] extends Operand<infer T> ? T : never;
};

export interface SelectStart<Row> {
  distinct(): SelectStart<Row>;
  from(source: Selected): SelectBuilder<Row>;
}

export interface JoinStart<Row> {
  on(condition: Condition, ...more: readonly Condition[]): SelectBuilder<Row>;
}

/** Starts a query: with named columns, with everything of some selectors, or with `*`. */
export function select<Columns extends Fields>(columns: Columns): SelectStart<RowOf<Columns>>;
export function select(...selectors: readonly Selected[]): SelectStart<Properties>;
export function select(...parts: readonly (Fields | Selected)[]): SelectStart<unknown> {
  const columns = parts.length === 0 ? [make.allColumns()] : parts.flatMap(columnsOf);
  const start = (distinct: boolean): SelectStart<unknown> => ({
    distinct: () => start(true),
    from: ({ selector }) => new SelectBuilder(make.select({ distinct, columns, from: selector })),
  });
  return start(false);
}

/** A whole query. Each method gives a new builder and leaves this one as it is. */
export class QueryBuilder<Row> {
  /** Never set: it carries the type. */
  declare readonly row?: Row;

  constructor(private readonly query: Query) {}

  build(): Query {
    return this.query;
  }

  toString(): string {
    return printQuery(this.query);
  }

  /** A name means the column of that name, ascending. */
  orderBy(...keys: readonly (Ordering | Operand<unknown> | (keyof Row & string))[]): QueryBuilder<Row> {
    return this.paged({ orderBy: [...this.query.orderBy, ...keys.map(orderingOf)] });
  }

  limit(count: number): QueryBuilder<Row> {
    return this.paged({ limit: checkCount(count) });
  }

  offset(count: number): QueryBuilder<Row> {
    return this.paged({ offset: checkCount(count) });
  }

  union(other: QueryBuilder<Row>, options?: { all?: boolean }): QueryBuilder<Row> {
    return this.combine("union", other, options?.all);
  }

  intersect(other: QueryBuilder<Row>, options?: { all?: boolean }): QueryBuilder<Row> {
    return this.combine("intersect", other, options?.all);
  }

  except(other: QueryBuilder<Row>, options?: { all?: boolean }): QueryBuilder<Row> {
    return this.combine("except", other, options?.all);
  }

  private paged(paging: Partial<Paging>): QueryBuilder<Row> {
    return new QueryBuilder({ ...this.query, ...paging });
  }

  private combine(kind: SetOperation["kind"], other: QueryBuilder<Row>, all = false): QueryBuilder<Row> {
    return new QueryBuilder(make.setOperation(kind, this.query, other.query, { all }));
  }
}

export class SelectBuilder<Row> extends QueryBuilder<Row> {
  constructor(private readonly parts: Select) {
    super(parts);
  }

  join(other: Selected, type: Exclude<JoinType, "cross"> = "inner"): JoinStart<Row> {
    return {
      on: (...conditions) =>
        this.with({ from: make.join(type, this.parts.from, other.selector, make.and(...conditions)) }),
    };
  }

  leftJoin(other: Selected): JoinStart<Row> {
    return this.join(other, "left");
  }

  rightJoin(other: Selected): JoinStart<Row> {
    return this.join(other, "right");
  }

  fullJoin(other: Selected): JoinStart<Row> {
    return this.join(other, "full");
  }

  crossJoin(other: Selected): SelectBuilder<Row> {
    return this.with({ from: make.join("cross", this.parts.from, other.selector) });
  }

  /** All the conditions must hold, those of earlier calls too. */
  where(condition: Condition, ...more: readonly Condition[]): SelectBuilder<Row> {
    return this.with({ where: addTo(this.parts.where, condition, more) });
  }

  groupBy(...keys: readonly Operand<unknown>[]): SelectBuilder<Row> {
    return this.with({ groupBy: [...this.parts.groupBy, ...keys.map((key) => key.expression)] });
  }

  having(condition: Condition, ...more: readonly Condition[]): SelectBuilder<Row> {
    return this.with({ having: addTo(this.parts.having, condition, more) });
  }

  private with(changes: Partial<Select>): SelectBuilder<Row> {
    return new SelectBuilder({ ...this.parts, ...changes });
  }
}

/** A column of the result by its name, for ordering a set operation. */
export function resultColumn(name: string): Operand {
  return new Operand(make.property(name));
}

function columnsOf(part: Fields | Selected): Column[] {
  if (isSelected(part)) return [make.allColumns(part.alias)];
  return Object.entries(part).map(([name, operand]) => make.column(operand.expression, name));
}

function isSelected(part: Fields | Selected): part is Selected {
  return typeof part.alias === "string";
}

function orderingOf(key: Ordering | Operand<unknown> | string): Ordering {
  if (typeof key === "string") return resultColumn(key).asc();
  return key instanceof Operand ? key.asc() : key;
}

function addTo(earlier: Condition | undefined, next: Condition, more: readonly Condition[]): Condition {
  return earlier ? make.and(earlier, next, ...more) : make.and(next, ...more);
}

function checkCount(count: number): number {
  if (Number.isSafeInteger(count) && count >= 0) return count;
  throw new GraftwayError(
    "invalid",
    `A limit or offset must be a whole number from 0, not ${String(count)}.`,
  );
}
