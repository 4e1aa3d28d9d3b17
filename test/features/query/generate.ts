import fc from "fast-check";

/** Choices that follow from the run's seed. */
export class Dice {
  private state = (fc.readConfigureGlobal().seed ?? 1) >>> 0;

  below(limit: number) {
    this.state = (Math.imul(this.state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * limit);
  }

  chance(percent: number) {
    return this.below(100) < percent;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** Calls one of these functions. */
  run(...makers) {
    return this.pick(makers)();
  }

  several(least: number, most: number, make) {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, i) => make(i));
  }
}

/** The fields and literals of each kind. A query only relates those of one kind. */
export type Vocabulary = Record<"number" | "text", { fields: string[]; literals: string[] }>;

export const TABLES = ["a", "b", "c"];

const OPERATORS = ["=", "=", "<>", "<", "<=", ">", ">="];
const JOINS = ["JOIN", "JOIN", "LEFT JOIN", "LEFT OUTER JOIN", "RIGHT JOIN", "FULL JOIN", "CROSS JOIN"];
const PATTERNS = ["'a%'", "'%b%'", "'_'", "'%'", "'A_'", "'c++%'", "'%é'"];

/** Writes queries that SQLite reads too. A table is `[@/a]`, with `@` for the path that holds it. */
export class QueryWriter {
  constructor(
    private readonly dice: Dice,
    private readonly vocabulary: Vocabulary,
    /** More conditions on a selector, which SQLite need not know. */
    private readonly extras: ((selector: string) => string)[] = [],
  ) {}

  /** If there is an order, it covers every column, so that the rows have only one right sequence. */
  query() {
    const { dice } = this;
    const kinds = dice.several(1, 3, () => this.kind());
    let text = this.select(kinds, 2);
    while (dice.chance(18))
      text += ` ${dice.pick(["UNION", "UNION ALL", "INTERSECT", "EXCEPT"])} ${this.select(kinds, 1)}`;
    if (dice.chance(50)) return { text, isOrdered: false };

    const keys = kinds.map(
      (_, i) => `c${i} ${dice.pick(["ASC", "DESC"])} NULLS ${dice.pick(["FIRST", "LAST"])}`,
    );
    text += ` ORDER BY ${(dice.chance(50) ? keys : keys.reverse()).join(", ")}`;
    if (dice.chance(60))
      text += ` LIMIT ${dice.below(8)}${dice.chance(40) ? ` OFFSET ${dice.below(4)}` : ""}`;
    return { text, isOrdered: true };
  }

  private select(kinds, depth) {
    const { dice } = this;
    const selectors = ["x", "y", "z"].slice(0, dice.pick([1, 1, 1, 2, 2, 3]));
    const where = dice.chance(70) ? ` WHERE ${this.condition(selectors, depth)}` : "";
    const source = `${this.source(selectors)}${where}`;
    const list = (columns) => columns.map((column, i) => `${column} AS c${i}`).join(", ");

    if (dice.chance(70)) {
      const columns = kinds.map((kind) => this.expression(selectors, kind));
      return `SELECT ${dice.chance(25) ? "DISTINCT " : ""}${list(columns)} FROM ${source}`;
    }

    const keys = [];
    const key = (kind) => keys[keys.push(this.field(selectors, kind)) - 1];
    const columns = kinds.map((kind, i) =>
      i > 0 && dice.chance(60) ? key(kind) : this.aggregate(selectors, kind),
    );
    if (dice.chance(30)) key(this.kind());

    const group = keys.length > 0 ? ` GROUP BY ${keys.join(", ")}` : "";
    const test = `${this.aggregate(selectors, "number")} ${dice.pick(OPERATORS)} ${dice.below(4)}`;
    return `SELECT ${list(columns)} FROM ${source}${group}${dice.chance(30) ? ` HAVING ${test}` : ""}`;
  }

  private source(selectors) {
    const { dice } = this;
    const parts = selectors.map((selector, i) => {
      const table = `[@/${dice.pick(TABLES)}] AS ${selector}`;
      if (i === 0) return table;

      const [type, kind] = [dice.pick(JOINS), this.kind()];
      if (type === "CROSS JOIN") return `${type} ${table}`;

      const sides = [this.field(selectors.slice(0, i), kind), this.expression([selector], kind)];
      const link = (dice.chance(50) ? sides : sides.reverse()).join(dice.chance(85) ? " = " : " < ");
      const more = dice.chance(30)
        ? ` ${dice.pick(["AND", "AND", "OR"])} ${this.condition(selectors.slice(0, i + 1), 0)}`
        : "";
      return `${type} ${table} ON ${link}${more}`;
    });
    return parts.join(" ");
  }

  private condition(selectors, depth) {
    const { dice } = this;
    const inner = () => this.condition(selectors, depth - 1);
    if (depth > 0 && dice.chance(50)) {
      return dice.run(
        () => `${inner()} AND ${inner()}`,
        () => `${inner()} OR ${inner()}`,
        () => `(${inner()} OR ${inner()}) AND ${inner()}`,
        () => `NOT (${inner()})`,
      );
    }
    if (this.extras.length > 0 && dice.chance(25)) return dice.pick(this.extras)(dice.pick(selectors));

    const kind = this.kind();
    const operand = this.expression(selectors, kind);
    const literal = () => (dice.chance(4) ? "NULL" : dice.pick(this.vocabulary[kind].literals));
    const not = dice.chance(30) ? "NOT " : "";
    const subquery = (column) =>
      `(SELECT ${column} FROM [@/${dice.pick(TABLES)}] AS w WHERE ${this.condition(["w"], 0)})`;
    return dice.run(
      () => `${not}${operand} ${dice.pick(OPERATORS)} ${literal()}`,
      () => `${not}${operand} ${dice.pick(OPERATORS)} ${literal()}`,
      () => `${literal()} ${dice.pick(OPERATORS)} ${operand}`,
      () => `${operand} ${dice.pick(OPERATORS)} ${this.expression(selectors, kind)}`,
      () => `${operand} ${not}IN (${dice.several(1, 3, literal).join(", ")})`,
      () => `${operand} ${not}BETWEEN ${literal()} AND ${literal()}`,
      () => `${operand} IS ${not}NULL`,
      () => `${this.expression(selectors, "text")} ${not}LIKE ${dice.pick(PATTERNS)}`,
      () =>
        dice.chance(60)
          ? `${operand} ${not}IN ${subquery(this.field(["w"], kind))}`
          : `${operand} ${dice.pick(OPERATORS)} ${subquery(this.aggregate(["w"], kind))}`,
    );
  }

  private expression(selectors, kind) {
    const { dice } = this;
    const field = this.field(selectors, kind);
    if (dice.chance(75)) return field;
    if (kind === "text") return `${dice.pick(["LOWER", "UPPER"])}(${field})`;

    return dice.run(
      () => `${field} ${dice.pick("+-*/")} ${this.field(selectors, kind)}`,
      () => `(${field} - 1) ${dice.pick("*/")} 2`,
      () => `LENGTH(${this.field(selectors, "text")})`,
    );
  }

  private aggregate(selectors, kind) {
    const { dice } = this;
    const field = this.field(selectors, kind);
    if (kind === "text" || dice.chance(25)) return `${dice.pick(["MIN", "MAX"])}(${field})`;
    if (dice.chance(25)) return "COUNT(*)";
    return `${dice.pick(["COUNT", "SUM", "AVG"])}(${dice.chance(30) ? "DISTINCT " : ""}${field})`;
  }

  private field(selectors, kind) {
    return `${this.dice.pick(selectors)}.${this.dice.pick(this.vocabulary[kind].fields)}`;
  }

  private kind() {
    return this.dice.chance(60) ? "number" : "text";
  }
}
