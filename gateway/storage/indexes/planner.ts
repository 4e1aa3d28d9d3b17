import { isDeepStrictEqual } from "node:util";
import type { Field, Filter, SearchRequest } from "../../../connectors/sdk/search.js";
import { textOf } from "../../../model/convert.js";
import { isName } from "../../../model/name.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import type { SearchedTree } from "../repository/indexer.js";
import { printProperty } from "./catalogue.js";
import { ENTRIES, entryRanges, type FieldIndex, sortedEntryRanges } from "./entries.js";
import { countUpTo, type IndexLookup, refsIn, unionOf } from "./lookup.js";
import { boundsOf, type FieldTest, isFieldTest } from "./ranges.js";
import { childrenNamed, isWholeTree, refsBelow } from "./scope.js";
import { textLookup } from "./text/text-lookup.js";
import { USAGE, usagePrefix } from "./type-usage.js";
import type { KeyRange } from "./value-key.js";

/** There are no statistics. Candidates are counted instead, up to each of these in turn. */
const COUNT_LIMITS = [48, 1000, 16_000];
/** Up to this many nodes, reading and sorting them all is cheap. */
const FEW = 1000;

/** Ranges of an index that hold the candidates in the order of its field. */
export interface SortedLookup {
  readonly description: string;
  readonly ranges: readonly KeyRange[];
}

/** Chooses the indexes for one search. */
export class Planner {
  /** Those that the plan may read. */
  readonly used = new Set<FieldIndex>();

  constructor(
    private readonly tree: SearchedTree,
    private readonly indexes: readonly FieldIndex[],
    private readonly request: SearchRequest,
  ) {}

  /** Undefined where a walk is the only way, or the cheaper one. */
  async plan(): Promise<IndexLookup | SortedLookup | undefined> {
    const { filter, scope } = this.request;
    const lookup = filter && (await this.#lookupFor(filter));
    const sorted = this.#sortedLookup();
    if (!lookup && !sorted) return undefined;
    if (!sorted && isWholeTree(scope)) return lookup;

    const count = lookup ? await countUpTo(lookup, FEW) : Infinity;
    if (await refsBelow(this.tree, scope, Math.min(count, FEW))) return undefined;
    return sorted && count > FEW ? sorted : lookup;
  }

  async #lookupFor(filter: Filter): Promise<IndexLookup | undefined> {
    if (filter.kind !== "or") return cheapest(await this.#lookupsForAll(termsOf(filter)));

    const lookups: IndexLookup[] = [];
    for (const part of filter.filters) {
      const lookup = await this.#lookupFor(part);
      if (!lookup) return undefined;
      lookups.push(lookup);
    }
    return unionOf(lookups);
  }

  /** Each lookup finds every node that passes all the terms. Those likely to find the fewest come first. */
  async #lookupsForAll(terms: readonly Filter[]): Promise<IndexLookup[]> {
    const named = this.#childrenNamed(terms);
    const lookups = [named, ...this.indexes.map((index) => this.#fieldLookup(index, terms))];

    for (const term of terms) {
      if (term.kind === "text") lookups.push(textLookup(this.tree, term.expression));
      if (term.kind === "or") lookups.push(await this.#lookupFor(term));
    }
    for (const term of terms) {
      if (term.kind === "type") lookups.push(this.#typeLookup(term.types));
    }
    return lookups.filter((lookup) => lookup !== undefined);
  }

  #fieldLookup(index: FieldIndex, terms: readonly Filter[]): IndexLookup | undefined {
    const tests = testsOf(index.field, terms);
    if (tests.length === 0) return undefined;

    this.used.add(index);
    const ranges = entryRanges(index, this.tree.workspace, boundsOf(tests));
    return { description: describe(index), candidates: () => refsIn(this.tree, ENTRIES, ranges) };
  }

  #childrenNamed(terms: readonly Filter[]): IndexLookup | undefined {
    const { path, depth } = this.request.scope;
    if (depth !== 1) return undefined;

    for (const test of testsOf({ kind: "name" }, terms)) {
      const isEquality = test.kind === "compare" && test.operator === "=";
      if (!isEquality && test.kind !== "in") continue;

      const names = (test.kind === "in" ? test.values : [test.value]).flatMap((value) => textOf(value) ?? []);
      return childrenNamed(this.tree, path, names.filter(isName));
    }
    return undefined;
  }

  #typeLookup(types: readonly string[]): IndexLookup | undefined {
    if (types.includes(UNSTRUCTURED)) return undefined;

    const prefixes = types.map((type) => usagePrefix(this.tree.workspace, type));
    const ranges = prefixes.map((prefix) => ({ after: prefix, before: `${prefix}~` }));
    return { description: "type index", candidates: () => refsIn(this.tree, USAGE, ranges) };
  }

  /** Nodes without the field are in no index, so the filter must rule them out. */
  #sortedLookup(): SortedLookup | undefined {
    const { filter, order, limit } = this.request;
    const index = this.indexes.find(({ field }) => isDeepStrictEqual(field, order?.[0]?.field));
    if (!index || limit === undefined) return undefined;

    const tests = testsOf(index.field, filter ? termsOf(filter) : []);
    if (tests.length === 0 && index.field.kind !== "name") return undefined;

    this.used.add(index);
    const ranges = sortedEntryRanges(index, this.tree.workspace, boundsOf(tests));
    return { description: describe(index), ranges };
  }
}

async function cheapest(lookups: readonly IndexLookup[]): Promise<IndexLookup | undefined> {
  if (lookups.length <= 1) return lookups[0];

  for (const limit of COUNT_LIMITS) {
    let best: IndexLookup | undefined;
    let fewest = Infinity;
    for (const lookup of lookups) {
      const count = await countUpTo(lookup, Math.min(fewest, limit));
      if (count < fewest) [best, fewest] = [lookup, count];
    }
    if (best) return best;
  }
  return lookups[0];
}

function termsOf(filter: Filter): Filter[] {
  return filter.kind === "and" ? filter.filters.flatMap(termsOf) : [filter];
}

function testsOf(field: Field, terms: readonly Filter[]): FieldTest[] {
  return terms.filter(isFieldTest).filter((test) => isDeepStrictEqual(test.field, field));
}

function describe({ field }: FieldIndex): string {
  return field.kind === "name" ? "name index" : `index on ${printProperty(field.names)}`;
}
