import type { ParserMethod } from "chevrotain";
import { TARGET_TYPES } from "../../convert.js";
import { quote } from "../../error.js";
import * as make from "../factory.js";
import {
  AGGREGATE_FUNCTIONS,
  type Condition,
  type Expression,
  NODE_FUNCTIONS,
  type Query,
  type Term,
  VALUE_FUNCTIONS,
  type Variable,
} from "../model.js";
import { parseNumber } from "../number.js";
import { BaseGrammar } from "./base-grammar.js";
import { Misplaced } from "./syntax-error.js";
import * as tokens from "./tokens.js";

export abstract class ExpressionGrammar extends BaseGrammar {
  protected abstract readonly bareQuery: ParserMethod<[], Query>;
  /** What stands between parentheses: a condition, an expression or a query. */
  protected abstract readonly enclosed: ParserMethod<[], Term>;
  protected abstract readonly conditionCall: ParserMethod<[], Condition>;

  protected readonly expression = this.RULE("expression", (): Expression => {
    return this.asExpression(this.SUBRULE(this.sum));
  });

  protected readonly sum = this.RULE("sum", (): Term => {
    let left = this.SUBRULE(this.product);
    this.MANY(() => {
      const first = this.asExpression(left);
      const operator = this.choose(["+", "-"], this.CONSUME(tokens.Sign));
      left = make.arithmetic(first, operator, this.asExpression(this.SUBRULE1(this.product)));
    });
    return left;
  });

  private readonly product = this.RULE("product", (): Term => {
    let left = this.SUBRULE(this.signed);
    this.MANY(() => {
      const first = this.asExpression(left);
      const operator = this.choose(["*", "/"], this.CONSUME(tokens.Factor));
      left = make.arithmetic(first, operator, this.asExpression(this.SUBRULE1(this.signed)));
    });
    return left;
  });

  private readonly signed = this.RULE("signed", (): Term => {
    const isNegative = this.OPTION(() => this.CONSUME(tokens.Sign))?.image === "-";
    return this.OR<Term>([
      { ALT: () => this.number(isNegative) },
      {
        ALT: () => {
          const term = this.nested(() => this.SUBRULE(this.primary));
          return isNegative ? make.arithmetic(make.literal(0), "-", this.asExpression(term)) : term;
        },
      },
    ]);
  });

  private readonly primary = this.RULE("primary", (): Term => {
    return this.OR<Term>([
      {
        GATE: () => this.LA(2).tokenType !== tokens.Dot,
        ALT: () => make.literal(tokens.contentOf(this.CONSUME(tokens.Text))),
      },
      { ALT: () => this.property() },
      { ALT: () => this.constant("NULL", null) },
      { ALT: () => this.constant("TRUE", true) },
      { ALT: () => this.constant("FALSE", false) },
      { ALT: () => this.SUBRULE(this.variable) },
      { ALT: () => this.SUBRULE(this.call) },
      { ALT: () => this.SUBRULE(this.conditionCall) },
      { ALT: () => make.subquery(this.SUBRULE(this.bareQuery)) },
      { ALT: () => this.inParentheses(0, () => this.SUBRULE(this.enclosed)) },
    ]);
  });

  protected readonly variable = this.RULE("variable", (): Variable => {
    this.CONSUME(tokens.Dollar);
    return make.variable(this.SUBRULE(this.name));
  });

  private readonly call = this.RULE("call", (): Expression => {
    return this.OR<Expression>([
      { ALT: () => this.nodeCall() },
      { ALT: () => this.valueCall() },
      { ALT: () => this.referenceCall() },
      { ALT: () => this.SUBRULE(this.castCall) },
      { ALT: () => this.SUBRULE(this.aggregateCall) },
    ]);
  });

  private readonly castCall = this.RULE("castCall", (): Expression => {
    this.CONSUME(tokens.CastCall);
    return this.inParentheses(0, () => {
      const operand = this.SUBRULE(this.expression);
      this.word("AS");
      return make.cast(operand, this.choose(TARGET_TYPES, this.CONSUME(tokens.Name)));
    });
  });

  private readonly aggregateCall = this.RULE("aggregateCall", (): Expression => {
    const name = this.choose(AGGREGATE_FUNCTIONS, this.CONSUME(tokens.AggregateCall));
    const ofRows = (): Expression => {
      this.CONSUME(tokens.Star);
      return make.aggregate(name);
    };
    const ofValues = (): Expression => {
      const distinct = this.optionalWord("DISTINCT", 0);
      return make.aggregate(name, this.SUBRULE(this.expression), distinct);
    };
    return this.inParentheses(0, () =>
      this.OR([{ GATE: () => name === "count", ALT: ofRows }, { ALT: ofValues }]),
    );
  });

  protected inParentheses<Result>(use: number, parse: () => Result): Result {
    this.consume(use, tokens.Open);
    const result = parse();
    this.consume(use, tokens.Close);
    return result;
  }

  private nodeCall(): Expression {
    const name = this.choose(NODE_FUNCTIONS, this.CONSUME(tokens.NodeCall));
    const selector = this.inParentheses(0, () => this.OPTION(() => this.SUBRULE(this.name)));
    return make.nodeFunction(name, selector);
  }

  private valueCall(): Expression {
    const name = this.choose(VALUE_FUNCTIONS, this.CONSUME(tokens.ValueCall));
    const operand = this.inParentheses(1, () => this.SUBRULE(this.expression));
    return make.call(name, operand);
  }

  private referenceCall(): Expression {
    this.CONSUME(tokens.ReferenceCall);
    const names = this.inParentheses(2, () => this.OPTION1(() => this.SUBRULE(this.names)));
    return { kind: "reference", names: names ?? [] };
  }

  private property(): Expression {
    const first = this.ACTION(() => this.LA(1));
    const names = this.SUBRULE(this.names);
    this.ACTION(() => {
      if (this.LA(1).tokenType !== tokens.Open) return;
      throw new Misplaced(first.startOffset, `there is no function ${quote(names.join("."))}`);
    });
    return { kind: "property", names };
  }

  private constant(word: "NULL" | "TRUE" | "FALSE", value: boolean | null): Expression {
    this.word(word);
    return make.literal(value);
  }

  private number(isNegative: boolean): Expression {
    const digits = this.CONSUME(tokens.Digits);
    return this.ACTION(() => {
      const value = parseNumber((isNegative ? "-" : "") + digits.image);
      if (value === undefined) throw this.unexpected("a number of up to 1000 digits", digits);
      return make.literal(value);
    });
  }
}
