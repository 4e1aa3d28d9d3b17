import type { IToken } from "chevrotain";
import * as make from "../factory.js";
import type { Keyword } from "../keywords.js";
import type {
  Column,
  JoinType,
  Ordering,
  Paging,
  Query,
  Selector,
  Source,
  Term,
  Variable,
} from "../model.js";
import { hasPaging } from "../print.js";
import { ConditionGrammar } from "./condition-grammar.js";
import { Misplaced } from "./syntax-error.js";
import * as tokens from "./tokens.js";

export class QueryGrammar extends ConditionGrammar {
  private readonly statement = this.RULE("statement", (): Query => {
    const query = this.SUBRULE(this.query);
    this.OPTION(() => this.CONSUME(tokens.Semicolon));
    return query;
  });

  private readonly query = this.RULE("query", (): Query => {
    return this.SUBRULE(this.queryTail, { ARGS: [this.SUBRULE(this.operand)] });
  });

  protected readonly bareQuery = this.RULE("bareQuery", (): Query => {
    return this.SUBRULE(this.queryTail, { ARGS: [this.SUBRULE(this.select)] });
  });

  protected readonly enclosed = this.RULE("enclosed", (): Term => {
    const term = this.SUBRULE(this.disjunction);
    // `((SELECT …) UNION …)` looks like a value in parentheses until the UNION.
    const first = this.ACTION(() => (term.kind === "subquery" ? term.query : undefined));
    if (!first) return term;
    return make.subquery(this.SUBRULE(this.queryTail, { ARGS: [first] }));
  });

  private readonly operand = this.RULE("operand", (): Query => {
    return this.OR([
      { ALT: () => this.SUBRULE(this.select) },
      { ALT: () => this.inParentheses(0, () => this.nested(() => this.SUBRULE(this.query))) },
    ]);
  });

  /** Set operations, from left to right, and then the order and limit of the whole. */
  private readonly queryTail = this.RULE("queryTail", (first: Query): Query => {
    let query = first;
    this.MANY(() => {
      const operator = this.oneOf(0, "UNION", "INTERSECT", "EXCEPT");
      const kind = this.choose(["union", "intersect", "except"], operator);
      const all = this.optionalWord("ALL", 0);
      query = make.setOperation(kind, query, this.SUBRULE(this.operand), { all });
    });

    const start = this.ACTION(() => this.LA(1));
    const paging = this.SUBRULE(this.paging);
    return this.ACTION(() => {
      if (!hasPaging(paging)) return query;
      if (hasPaging(query))
        throw new Misplaced(start.startOffset, "this query already has an order or a limit");
      return { ...query, ...paging };
    });
  });

  private readonly select = this.RULE("select", (): Query => {
    this.word("SELECT");
    const distinct = this.optionalWord("DISTINCT", 0);
    const columns = this.list(0, () => this.SUBRULE(this.column));
    this.word("FROM");
    const from = this.SUBRULE(this.source);

    const where = this.clause(1, ["WHERE"], () => this.SUBRULE(this.condition));
    const groupBy = this.clause(2, ["GROUP", "BY"], () => this.list(1, () => this.SUBRULE(this.expression)));
    const having = this.clause(3, ["HAVING"], () => this.SUBRULE1(this.condition));
    return make.select({ distinct, columns, from, where, groupBy, having });
  });

  private readonly column = this.RULE("column", (): Column => {
    const all = (): Column => {
      const selector = this.OPTION(() => {
        const name = this.SUBRULE(this.name);
        this.CONSUME(tokens.Dot);
        return name;
      });
      this.CONSUME(tokens.Star);
      // ModeShape takes an alias here, and it names nothing.
      this.clause(1, ["AS"], () => this.SUBRULE1(this.name));
      return make.allColumns(selector);
    };
    const isAll = (): boolean => this.LA(1).image === "*" || this.LA(2).image + this.LA(3).image === ".*";

    return this.OR([
      { GATE: isAll, ALT: all },
      { ALT: () => make.column(this.SUBRULE(this.expression), this.optionalAlias()) },
    ]);
  });

  private readonly source = this.RULE("source", (): Source => {
    let source: Source = this.SUBRULE(this.selector);
    this.MANY(() => {
      const type = this.SUBRULE(this.joinType);
      const right = this.SUBRULE1(this.selector);
      const on = this.clause(0, ["ON"], () => this.SUBRULE(this.condition));
      this.ACTION(() => {
        if (!on && type !== "cross") throw this.unexpected("ON");
      });
      source = make.join(type, source, right, on);
    });
    return source;
  });

  private readonly joinType = this.RULE("joinType", (): JoinType => {
    const comma = (): JoinType => {
      this.CONSUME(tokens.Comma);
      return "cross";
    };
    const words = (): JoinType => {
      const kind = this.OPTION(() => this.oneOf(0, "INNER", "LEFT", "RIGHT", "FULL", "CROSS"));
      const isOuter = this.OPTION1({
        GATE: () => !/^(inner|cross)$/i.test(kind?.image ?? ""),
        DEF: () => this.word("OUTER"),
      });
      this.word("JOIN");

      if (kind) return this.choose(["inner", "left", "right", "full", "cross"], kind);
      return isOuter ? "left" : "inner";
    };
    return this.OR1([{ ALT: comma }, { ALT: words }]);
  });

  private readonly selector = this.RULE("selector", (): Selector => {
    return make.selector(this.SUBRULE(this.name), this.optionalAlias());
  });

  private readonly alias = this.RULE("alias", (): string => {
    const afterAs = (): string => {
      this.word("AS");
      return this.SUBRULE(this.name);
    };
    return this.OR([{ ALT: afterAs }, { ALT: () => tokens.contentOf(this.CONSUME(tokens.Alias)) }]);
  });

  private readonly paging = this.RULE("paging", (): Paging => {
    const orderings = (use: 0 | 1): Ordering[] => this.list(use, () => this.subrule(use, this.ordering));

    const orderBy = this.clause(0, ["ORDER", "BY"], () => orderings(0));
    const range = this.clause(1, ["LIMIT"], () => this.SUBRULE(this.range));
    const offset = this.OPTION2({
      GATE: () => range?.offset === undefined,
      DEF: () => {
        this.word("OFFSET");
        return this.SUBRULE(this.count);
      },
    });
    // ModeShape also takes the order after the limit.
    const lateOrderBy = this.OPTION3({
      GATE: () => !orderBy,
      DEF: () => {
        this.word("ORDER", 3);
        this.word("BY", 3);
        return orderings(1);
      },
    });
    return { orderBy: orderBy ?? lateOrderBy ?? [], limit: range?.limit, offset: offset ?? range?.offset };
  });

  /** `LIMIT count`, or ModeShape's `LIMIT from, to`. */
  private readonly range = this.RULE("range", (): Omit<Paging, "orderBy"> => {
    const first = this.SUBRULE(this.count);
    const last = this.OPTION(() => {
      this.CONSUME(tokens.Comma);
      return this.SUBRULE1(this.count);
    });

    return this.ACTION(() => {
      if (last === undefined) return { limit: first };
      if (typeof first === "number" && typeof last === "number" && last >= first) {
        return { offset: first, limit: last - first };
      }
      throw this.unexpected("the number of the last row in LIMIT from, to", this.LA(0));
    });
  });

  private readonly count = this.RULE("count", (): number | Variable => {
    const digits = (): number => {
      const token = this.CONSUME(tokens.Digits);
      this.ACTION(() => {
        if (!Number.isSafeInteger(Number(token.image))) throw this.unexpected("a whole number", token);
      });
      return Number(token.image);
    };
    return this.OR<number | Variable>({
      DEF: [{ ALT: digits }, { ALT: () => this.SUBRULE(this.variable) }],
      ERR_MSG: "a whole number or a $variable",
    });
  });

  private readonly ordering = this.RULE("ordering", (): Ordering => {
    const expression = this.SUBRULE(this.expression);
    const direction = this.OPTION(() => this.oneOf(0, "ASC", "DESC"));
    const descending = direction?.tokenType === tokens.keyword("DESC");
    const nulls = this.clause(2, ["NULLS"], () =>
      this.choose(["first", "last"], this.oneOf(1, "FIRST", "LAST")),
    );
    return { expression, descending, nulls };
  });

  constructor() {
    super();
    this.performSelfAnalysis();
  }

  parse(input: IToken[]): Query {
    this.input = input;
    this.nesting = 0;
    try {
      const query = this.statement();
      if (this.errors[0]) throw new Misplaced(this.errors[0].token.startOffset, this.errors[0].message);
      return query;
    } finally {
      this.input = [];
    }
  }

  private optionalAlias(): string | undefined {
    return this.OPTION9(() => this.SUBRULE(this.alias));
  }

  private oneOf(use: number, ...words: Keyword[]): IToken {
    return this.or<IToken>(
      use,
      words.map((word) => ({ ALT: () => this.word(word) })),
    );
  }

  private clause<Result>(use: number, words: readonly Keyword[], parse: () => Result): Result | undefined {
    return this.option(use, () => {
      for (const word of words) this.word(word, use);
      return parse();
    });
  }

  private list<Item>(use: 0 | 1, parse: () => Item): Item[] {
    const items: Item[] = [];
    const options = { SEP: tokens.Comma, DEF: () => items.push(parse()) };
    if (use === 0) this.AT_LEAST_ONE_SEP(options);
    else this.AT_LEAST_ONE_SEP1(options);
    return items;
  }
}
