import type { CheckedMatch, CheckedSearch } from "../../../connectors/sdk/checked-connector.js";
import {
  compareInOrder,
  compileFilter,
  type FilterTest,
  valueOfField,
} from "../../../connectors/sdk/filter.js";
import type { SearchOrder, SearchRequest } from "../../../connectors/sdk/search.js";
import { inScope } from "../../../model/scope.js";
import { chunksOf } from "../../base/grouping.js";
import { pages } from "../../base/paging.js";
import type { SearchedTree } from "../repository/indexer.js";
import { type Ref, serialNumberOf } from "../repository/ref.js";
import type { TreeReader } from "../repository/tree-reader.js";
import { ENTRIES } from "./entries.js";
import type { IndexLookup } from "./lookup.js";
import type { SortedLookup } from "./planner.js";
import { isWholeTree, refsBelow } from "./scope.js";
import { keyOfValue, type KeyRange } from "./value-key.js";

const BATCH = 128;
/** Matches with one key that are sorted here. Past that, the query sorts the rest within its memory budget. */
const MAX_TIES = 1000;
/** After this many candidates outside the scope, the search first checks whether the scope itself is smaller. */
const FIRST_SCOPE_CHECK = 1000;

/** Turns a lookup's candidates into matches. Each is tested as it is now, so an index only has to miss none. */
export class IndexSearch implements CheckedSearch {
  readonly exact = true;
  readonly description: string;
  readonly matches: AsyncIterable<CheckedMatch>;
  /** May turn false on the way. What is left then comes after all that has gone. */
  ordered: boolean;

  readonly #passes: FilterTest;
  /** Serials of the matches so far. */
  readonly #given = new Set<number>();
  #outOfScope = 0;
  #nextScopeCheck = FIRST_SCOPE_CHECK;

  constructor(
    private readonly tree: SearchedTree,
    private readonly request: SearchRequest,
    lookup: IndexLookup | SortedLookup,
  ) {
    this.description = lookup.description;
    this.#passes = request.filter ? compileFilter(request.filter) : () => true;
    this.ordered = "ranges" in lookup;
    this.matches = "ranges" in lookup ? this.#inOrder(lookup.ranges) : this.#inAnyOrder(lookup);
  }

  async *#inAnyOrder(lookup: IndexLookup): AsyncIterable<CheckedMatch> {
    for await (const refs of lookup.candidates()) {
      yield* this.#matchesAmong(refs);

      const rest = await this.#scopeIfSmaller();
      if (!rest) continue;
      yield* this.#matchesAmong(rest);
      return;
    }
  }

  /** The index orders by the first key, and only roughly where values share a key. Those ties are sorted here. */
  async *#inOrder(ranges: readonly KeyRange[]): AsyncIterable<CheckedMatch> {
    const { order = [] } = this.request;
    const [first] = order;
    if (!first) return;

    const ties: CheckedMatch[] = [];
    let tiedKey = "";
    for await (const matches of this.#alongIndex(ranges, first.descending)) {
      for (const match of matches) {
        const key = keyOfValue(valueOfField(first.field, match.path.name, match.document));
        if (key.text !== tiedKey || !this.ordered) yield* sorted(ties.splice(0), order);
        tiedKey = key.text;

        if (key.isExact && order.length === 1) yield match;
        else if (ties.push(match) > MAX_TIES) this.ordered = false;
      }

      const rest = await this.#scopeIfSmaller();
      if (!rest) continue;
      this.ordered = false;
      yield* ties;
      yield* this.#matchesAmong(rest);
      return;
    }
    yield* sorted(ties, order);
  }

  /** Entries and their nodes are read in one snapshot, so that each node is where its value puts it. */
  async *#alongIndex(ranges: readonly KeyRange[], reverse: boolean): AsyncIterable<CheckedMatch[]> {
    for (const range of reverse ? ranges.toReversed() : ranges) {
      const batchPast = (key?: string) =>
        this.tree.read(async (nodes) => {
          const rest = reverse ? { before: key ?? range.before } : { after: key ?? range.after };
          const entries = await nodes.reader.range(ENTRIES, { ...range, ...rest, reverse, limit: BATCH });
          const refs = entries.map(({ row }) => row);
          return { matches: await this.#test(nodes, refs), last: entries[BATCH - 1]?.key };
        });

      for await (const { matches } of pages(batchPast, (batch) => batch.last)) yield matches;
    }
  }

  async *#matchesAmong(refs: readonly Ref[]): AsyncIterable<CheckedMatch> {
    for (const some of chunksOf(refs, BATCH)) yield* await this.tree.read((nodes) => this.#test(nodes, some));
  }

  async #test(nodes: TreeReader, refs: readonly Ref[]): Promise<CheckedMatch[]> {
    const { scope } = this.request;
    const resolved = await nodes.resolve(refs);

    const matches: CheckedMatch[] = [];
    for (const [i, ref] of refs.entries()) {
      const match = resolved[i];
      const serial = serialNumberOf(ref);
      if (!match || match.path.depth === scope.path.depth || !inScope(scope, match.path)) {
        this.#outOfScope++;
      } else if (!this.#given.has(serial) && this.#passes(match.path.name, match.document) === true) {
        this.#given.add(serial);
        matches.push(match);
      }
    }
    return matches;
  }

  /**
   * An index knows no paths. Once it has given more nodes outside the scope than the scope holds, the search reads
   * the scope's nodes instead.
   */
  async #scopeIfSmaller(): Promise<Ref[] | undefined> {
    if (this.#outOfScope < this.#nextScopeCheck || isWholeTree(this.request.scope)) return undefined;

    this.#nextScopeCheck = this.#outOfScope * 2;
    return refsBelow(this.tree, this.request.scope, this.#outOfScope);
  }
}

function sorted(matches: CheckedMatch[], order: readonly SearchOrder[]): CheckedMatch[] {
  const named = ({ path, document }: CheckedMatch) => ({ name: path.name, document });
  return matches.sort((a, b) => compareInOrder(order, named(a), named(b)));
}
