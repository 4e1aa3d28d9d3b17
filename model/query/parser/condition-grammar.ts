import { OPERATORS } from "../compare.js";
import * as make from "../factory.js";
import { type Condition, type Expression, RELATIONS, type Term } from "../model.js";
import { loneName } from "../terms.js";
import { ExpressionGrammar } from "./expression-grammar.js";
import * as tokens from "./tokens.js";

export abstract class ConditionGrammar extends ExpressionGrammar {
  protected readonly condition = this.RULE("condition", (): Condition => {
    return this.asCondition(this.SUBRULE(this.disjunction));
  });

  protected readonly disjunction = this.RULE("disjunction", (): Term => {
    return this.chain("or", (use) => this.subrule(use, this.conjunction));
  });

  private readonly conjunction = this.RULE("conjunction", (): Term => {
    return this.chain("and", (use) => this.subrule(use, this.negation));
  });

  private readonly negation = this.RULE("negation", (): Term => {
    const negated = (): Term => {
      this.word("NOT");
      return make.not(this.asCondition(this.nested(() => this.SUBRULE(this.negation))));
    };
    return this.OR([{ ALT: negated }, { ALT: () => this.SUBRULE(this.predicate) }]);
  });

  private readonly predicate = this.RULE("predicate", (): Term => {
    const left = this.SUBRULE(this.sum);
    return this.OPTION(() => this.SUBRULE(this.test, { ARGS: [this.asExpression(left)] })) ?? left;
  });

  private readonly test = this.RULE("test", (operand: Expression): Condition => {
    return this.OR([
      { ALT: () => this.comparison(operand) },
      { ALT: () => this.nullTest(operand) },
      {
        ALT: () => {
          const isNegated = this.optionalWord("NOT", 1);
          const condition = this.SUBRULE(this.negatableTest, { ARGS: [operand] });
          return isNegated ? make.not(condition) : condition;
        },
      },
    ]);
  });

  private readonly negatableTest = this.RULE("negatableTest", (operand: Expression): Condition => {
    return this.OR([
      { ALT: () => this.like(operand) },
      { ALT: () => this.membership(operand) },
      { ALT: () => this.between(operand) },
    ]);
  });

  protected readonly conditionCall = this.RULE("conditionCall", (): Condition => {
    return this.OR([
      { ALT: () => this.SUBRULE(this.contains) },
      { ALT: () => this.SUBRULE(this.relation) },
      { ALT: () => this.SUBRULE(this.relike) },
    ]);
  });

  private readonly contains = this.RULE("contains", (): Condition => {
    this.CONSUME(tokens.ContainsCall);
    return this.inParentheses(0, () => {
      const names = this.OPTION(() => this.SUBRULE(this.names)) ?? [];
      const dot = this.OPTION1(() => this.CONSUME(tokens.Dot));
      const star = this.OPTION2(() => this.CONSUME(tokens.Star));
      const wholeNode = dot !== undefined || star !== undefined;
      this.ACTION(() => {
        if (wholeNode ? names.length > 1 : names.length === 0)
          throw this.unexpected("a property or selector.*");
      });

      this.CONSUME(tokens.Comma);
      return { kind: "contains", names, wholeNode, search: this.SUBRULE(this.expression) };
    });
  });

  private readonly relation = this.RULE("relation", (): Condition => {
    const relation = this.choose(RELATIONS, this.CONSUME(tokens.RelationCall), "is");
    return this.inParentheses(0, () => {
      const selector = this.OPTION({
        GATE: () => this.LA(2).tokenType === tokens.Comma,
        DEF: () => {
          const name = this.SUBRULE(this.name);
          this.CONSUME(tokens.Comma);
          return name;
        },
      });
      const target = this.SUBRULE(this.expression);
      const relativePath = this.OPTION1({
        GATE: () => relation === "sameNode" && loneName(target) !== undefined,
        DEF: () => {
          this.CONSUME1(tokens.Comma);
          return this.SUBRULE1(this.name);
        },
      });
      return make.related(relation, selector, target, relativePath);
    });
  });

  /** RELIKE(text, property) is LIKE with the pattern in the property. */
  private readonly relike = this.RULE("relike", (): Condition => {
    this.CONSUME(tokens.RelikeCall);
    return this.inParentheses(0, () => {
      const text = this.SUBRULE(this.expression);
      this.CONSUME(tokens.Comma);
      return make.like(text, this.SUBRULE1(this.expression));
    });
  });

  private chain(kind: "and" | "or", part: (use: number) => Term): Term {
    const first = part(0);
    const conditions: Condition[] = [];
    this.MANY(() => {
      if (conditions.length === 0) conditions.push(this.asCondition(first));
      this.word(kind === "and" ? "AND" : "OR");
      conditions.push(this.asCondition(part(1)));
    });
    return conditions.length === 0 ? first : { kind, conditions };
  }

  private comparison(left: Expression): Condition {
    const token = this.CONSUME(tokens.Comparator);
    const operator = token.image === "!=" ? "<>" : this.choose(OPERATORS, token);
    return make.compare(left, operator, this.SUBRULE(this.expression));
  }

  private nullTest(operand: Expression): Condition {
    this.word("IS");
    const isNegated = this.optionalWord("NOT", 0);
    this.word("NULL");
    return isNegated ? make.not(make.isNull(operand)) : make.isNull(operand);
  }

  private like(operand: Expression): Condition {
    this.word("LIKE");
    return make.like(operand, this.SUBRULE(this.expression));
  }

  private membership(operand: Expression): Condition {
    const values: Expression[] = [];
    const value = (): number => values.push(this.asExpression(this.SUBRULE(this.enclosed)));

    this.word("IN");
    this.nested(() => this.inParentheses(0, () => this.MANY_SEP({ SEP: tokens.Comma, DEF: value })));
    return make.isIn(operand, values);
  }

  private between(operand: Expression): Condition {
    this.word("BETWEEN");
    const lower = this.SUBRULE1(this.expression);
    const excludesLower = this.optionalWord("EXCLUSIVE", 0);
    this.word("AND");
    const upper = this.SUBRULE2(this.expression);
    return make.between(operand, lower, upper, {
      excludesLower,
      excludesUpper: this.optionalWord("EXCLUSIVE", 1),
    });
  }
}
