import type { Path } from "../../model/path.js";
import type { Scope } from "../../model/scope.js";
import type { Value } from "../../model/value.js";
import type { Document } from "./connector.js";

/** A property, or a field inside it (`["address", "city"]`); or the document's name. */
export type Field =
  { readonly kind: "property"; readonly names: readonly string[] } | { readonly kind: "name" };

/**
 * A condition with the meaning that it has in a query. A document matches if it is true, not false or unknown.
 * `matchesFilter` is the definition; `literalForms` tells what a literal is compared as.
 */
export type Filter =
  | { readonly kind: "and" | "or"; readonly filters: readonly Filter[] }
  | { readonly kind: "not"; readonly filter: Filter }
  | {
      readonly kind: "compare";
      readonly field: Field;
      readonly operator: "=" | "<>" | "<" | "<=" | ">" | ">=";
      readonly value: Value;
    }
  | { readonly kind: "in"; readonly field: Field; readonly values: readonly Value[] }
  | { readonly kind: "like"; readonly field: Field; readonly pattern: string }
  | { readonly kind: "exists"; readonly field: Field }
  /** The primary type or a mixin is one of these. Subtypes are already listed. */
  | { readonly kind: "type"; readonly types: readonly string[] }
  /** A CONTAINS expression; without a field it covers the name and every property. */
  | { readonly kind: "text"; readonly field?: Field; readonly expression: string };

/** `compareInOrder` is the definition. */
export interface SearchOrder {
  readonly field: Field;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface SearchRequest {
  /** Matches lie below `scope.path`, never at it. */
  readonly scope: Scope;
  readonly filter?: Filter;
  /** The top-level properties that are needed. Without it, all. */
  readonly columns?: readonly string[];
  readonly order?: readonly SearchOrder[];
  /** Apply it only to a result that is exact and, if an order was asked for, ordered. */
  readonly limit?: number;
}

export interface SearchResult {
  /** Every match meets the filter, so it is no mere superset. */
  readonly exact?: boolean;
  /** The matches come in the order asked for. */
  readonly ordered?: boolean;
  /** What the source was asked, in its own language, for `--explain`. */
  readonly description?: string;
  /** Lazy: no work starts until it is iterated. */
  readonly matches: AsyncIterable<Match> | Iterable<Match>;
}

export interface Match {
  readonly path: Path;
  readonly document: Document;
  /** For information only. A query scores each node itself, so that scores agree across sources. */
  readonly score?: number;
}
