import { GraftwayError } from "../../error.js";
import type { Query } from "../model.js";
import { QueryGrammar } from "./query-grammar.js";
import { Misplaced } from "./syntax-error.js";
import { tokenize } from "./tokens.js";

const MAX_QUERY_LENGTH = 200_000;

/** Levels in the parsed query. Long chains of arithmetic, joins or set operations add one for each link. */
const MAX_DEPTH = 300;

const grammar = new QueryGrammar();

/** Parses JCR-SQL2. This module loads the parser library, so import it only when there is a query. */
export function parseQuery(text: string): Query {
  if (text.length > MAX_QUERY_LENGTH) {
    throw new GraftwayError(
      "exhausted",
      `A query may have ${MAX_QUERY_LENGTH} characters, not ${text.length}. Bind a long list to a variable.`,
    );
  }

  try {
    const query = grammar.parse(tokenize(text));
    checkDepth(query, 0);
    return query;
  } catch (error) {
    throw error instanceof Misplaced ? error.locateIn(text) : error;
  }
}

function checkDepth(part: unknown, depth: number): void {
  if (typeof part !== "object" || part === null) return;
  if (depth > MAX_DEPTH) {
    throw new GraftwayError(
      "exhausted",
      `A query may chain ${MAX_DEPTH} operators, joins or set operations.`,
    );
  }
  for (const inner of Object.values(part)) checkDepth(inner, depth + 1);
}
