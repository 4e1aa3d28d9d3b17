import {
  EmbeddedActionsParser,
  EOF,
  type IParserErrorMessageProvider,
  type IToken,
  type TokenType,
} from "chevrotain";
import { quote } from "../../error.js";
import type { Keyword } from "../keywords.js";
import { type Condition, type Expression, isCondition, type Term } from "../model.js";
import { Misplaced } from "./syntax-error.js";
import { contentOf, Digits, Dot, keyword, Name, Text, TOKEN_TYPES } from "./tokens.js";

const MAX_NESTING = 50;

function mismatch(expected: string, found: IToken | undefined): string {
  const actual = !found || found.tokenType === EOF ? "the query ends" : `found ${quote(found.image)}`;
  return `expected ${expected}, but ${actual}`;
}

function firstLabels(paths: readonly TokenType[][]): string {
  if (paths.some(([first]) => first === Digits)) return "a property, a value or a function";

  const labels = new Set(paths.map(([first]) => first?.LABEL ?? "more"));
  return new Intl.ListFormat("en", { type: "disjunction" }).format(labels);
}

const messages: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected, actual }) => mismatch(firstLabels([[expected]]), actual),
  buildNotAllInputParsedMessage: ({ firstRedundant }) =>
    mismatch("an operator, a later clause or the end of the query", firstRedundant),
  buildNoViableAltMessage: ({ expectedPathsPerAlt, actual, customUserDescription }) =>
    mismatch(customUserDescription ?? firstLabels(expectedPathsPerAlt.flat()), actual[0]),
  buildEarlyExitMessage: ({ expectedIterationPaths, actual }) =>
    mismatch(firstLabels(expectedIterationPaths), actual[0]),
};

/**
 * Names, and what all rules share. Chevrotain runs each rule once with dummy tokens to learn the grammar,
 * so whatever inspects a result sits in ACTION. A number tells apart two uses of one call within a rule.
 */
export abstract class BaseGrammar extends EmbeddedActionsParser {
  protected nesting = 0;

  constructor() {
    // Where a word could be a keyword or a name, the first alternative wins, which validation would object to.
    super([...TOKEN_TYPES], { maxLookahead: 1, skipValidations: true, errorMessageProvider: messages });
  }

  /** Where nothing but a name can stand, single quotes make one too. */
  protected readonly name = this.RULE("name", (): string => {
    const token = this.OR({
      DEF: [{ ALT: () => this.CONSUME(Name) }, { ALT: () => this.CONSUME(Text) }],
      ERR_MSG: "a name",
    });
    return this.ACTION(() => contentOf(token));
  });

  protected readonly names = this.RULE("names", (): string[] => {
    const names = [this.SUBRULE(this.name)];
    this.MANY({
      GATE: () => this.LA(2).image !== "*",
      DEF: () => {
        this.CONSUME(Dot);
        names.push(this.SUBRULE1(this.name));
      },
    });
    return names;
  });

  protected word(word: Keyword, use = 0): IToken {
    return this.consume(use, keyword(word));
  }

  protected optionalWord(word: Keyword, use: number): boolean {
    return this.option(use, () => this.word(word, use)) !== undefined;
  }

  protected nested<Result>(parse: () => Result): Result {
    this.ACTION(() => {
      if (++this.nesting <= MAX_NESTING) return;
      throw new Misplaced(this.LA(1).startOffset, `a query may nest ${MAX_NESTING} levels deep`, "exhausted");
    });
    const result = parse();
    this.ACTION(() => this.nesting--);
    return result;
  }

  /** Conditions and expressions share their rules, since "(" may open either. These tell them apart after. */
  protected asCondition(term: Term): Condition {
    return this.ACTION(() => {
      if (isCondition(term)) return term;
      throw this.unexpected("a comparison such as =, LIKE, IN, BETWEEN or IS NULL");
    });
  }

  protected asExpression(term: Term): Expression {
    return this.ACTION(() => {
      if (!isCondition(term)) return term;
      throw new Misplaced(this.LA(0).startOffset, "expected a value, but a condition ends here");
    });
  }

  protected unexpected(expected: string, found = this.LA(1)): Misplaced {
    return new Misplaced(found.startOffset, mismatch(expected, found));
  }

  /** The choice that a token spells, in any case. */
  protected choose<const Choice extends string>(
    choices: readonly Choice[],
    token: IToken,
    prefix = "",
  ): Choice {
    return this.ACTION(() => {
      const found = choices.find((choice) => (prefix + choice).toUpperCase() === token.image.toUpperCase());
      if (found !== undefined) return found;
      throw this.unexpected(`one of ${choices.join(", ").toUpperCase()}`, token);
    });
  }
}
