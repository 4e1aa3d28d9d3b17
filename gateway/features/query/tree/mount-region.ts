import type { CheckedMatch, CheckedSearch } from "../../../../connectors/sdk/checked-connector.js";
import { GraftwayError, hasKind, quote, toError } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import type { Scope } from "../../../../model/scope.js";
import type { Clock } from "../../../base/clock.js";
import { UNCACHED } from "../../../sources/cache/entry.js";
import { isOwnTreeId } from "../../../sources/connections/sources.js";
import type { MountScope } from "../../../tree/federation/mount-table.js";
import type { TreeNode } from "../../../tree/federation/tree.js";
import type { WalkBatch } from "../../../tree/federation/walk.js";
import {
  queryableNodes,
  type QueryNode,
  type ReadContext,
  type RegionBatch,
  type RegionRequest,
} from "./read-context.js";

const BATCH_SIZE = 256;
/** Milliseconds after which a slow source's matches are passed on, however few. */
const BATCH_TIME = 100;

interface MatchBatch {
  readonly search: CheckedSearch;
  readonly matches: readonly CheckedMatch[];
}

/** Reads one mount's part of a scope: by its source's search if it will, else by walking. */
export class MountRegion {
  readonly source: string;
  /** In the tree, not in the source. */
  readonly scope: Scope;
  readonly canSearch: boolean;

  constructor(
    private readonly context: ReadContext,
    private readonly span: MountScope,
  ) {
    this.source = span.mount.source.name;
    this.scope = { path: span.path, depth: span.scope.depth };
    this.canSearch = span.mount.source.capabilities?.search !== undefined;
  }

  /** What the source would be asked, or undefined if it would be walked. */
  async describe(request: RegionRequest): Promise<string | undefined> {
    const { mount, scope } = this.span;
    const { tree, gaps } = this.context;
    const search = await gaps.attempt(this.source, this.scope.path, () =>
      mount.source.call(tree.call.signal, async (connector, signal) =>
        connector.search?.({ ...request, scope }, signal),
      ),
    );
    if (!search) return undefined;

    const fit = search.exact ? "exact" : "a superset";
    const claims = search.ordered && request.order ? `${fit}, ordered` : fit;
    return `search (${claims}) ${search.description ?? ""}`.trimEnd();
  }

  /** A superset of the matches; with a limit, at least that many if they exist. Without a request, it walks. */
  read(request: RegionRequest | undefined): AsyncIterable<RegionBatch> {
    const isOwnTable = this.scope.depth === 1 && isOwnTreeId(this.span.mount.source.id);
    return isOwnTable ? this.#readOneParent(request) : this.#read(request);
  }

  /**
   * Reads a node's children, and never mixes in those of a node that replaces it, as new sequencer output or an import
   * does. If the parent is replaced, the read starts again if nothing has been passed on yet, and fails otherwise.
   */
  async *#readOneParent(request: RegionRequest | undefined): AsyncGenerator<RegionBatch, void> {
    const { path } = this.scope;
    const currentKey = async () => (await this.context.tree.find(path, UNCACHED))?.node.key;
    const key = await currentKey();
    let hasPassedOn = false;

    const readAgain = (): AsyncGenerator<RegionBatch, void> => {
      if (!hasPassedOn) return this.#readOneParent(request);

      const message = `${quote(path.toString())} was replaced or removed while the query read its children. Run it again.`;
      throw new GraftwayError("conflict", message);
    };

    for await (const batch of this.#read(request)) {
      if ((await currentKey()) !== key) return yield* readAgain();
      hasPassedOn ||= batch.nodes.length > 0;
      yield batch;
    }
    // A read that the parent's removal cut short ends like a complete one.
    if ((await currentKey()) !== key) yield* readAgain();
  }

  async *#read(request: RegionRequest | undefined): AsyncGenerator<RegionBatch> {
    const { caller } = this.context.tree.call;
    try {
      const limit = caller.seesEverything ? request?.limit : undefined;
      if (request && (yield* this.#search({ ...request, limit }))) return;
    } catch (error) {
      this.context.gaps.note(this.source, this.scope.path, error);
      return;
    }

    yield* this.#walk(request?.columns);
  }

  /** Returns false if the source declined. */
  async *#search(
    request: RegionRequest,
    skipped?: ReadonlySet<string>,
  ): AsyncGenerator<RegionBatch, boolean> {
    const { limit = 0 } = request;
    const given = new Set<string>();
    let wasSearched = false;
    let count = 0;

    for await (const { search, matches } of this.#stream(request)) {
      wasSearched = true;
      count += matches.length;
      const nodes = (await this.#present(matches)).filter((node) => !skipped?.has(node.path.toString()));
      if (count <= limit) for (const node of nodes) given.add(node.path.toString());
      yield { nodes, ordered: search.ordered };
    }

    // The source stopped at the limit, but some of its matches were hidden or not queryable.
    if (count === limit && given.size < limit) yield* this.#search({ ...request, limit: undefined }, given);
    return wasSearched;
  }

  #stream(request: RegionRequest): AsyncIterable<MatchBatch> {
    const { tree, clock } = this.context;
    const { mount, scope } = this.span;
    return mount.source.stream(tree.call.signal, async (connector, signal, deadline) => {
      // The own tree may test many candidates between two matches. The query's own deadline still holds.
      if (isOwnTreeId(mount.source.id)) deadline.multiply(Infinity);
      return inBatches(await connector.search?.({ ...request, scope }, signal), clock);
    });
  }

  async #present(matches: readonly CheckedMatch[]): Promise<QueryNode[]> {
    const items: TreeNode[] = [];
    for (const { path, document } of matches) {
      const presented = this.context.tree.present(this.span.mount, path, document);
      const item = presented instanceof Promise ? await presented : presented;
      if (item) items.push(item);
    }
    return queryableNodes(this.context, items);
  }

  /** Another mount's root belongs to that mount's region. */
  async *#walk(properties: readonly string[] | undefined): AsyncGenerator<RegionBatch> {
    const { tree, gaps } = this.context;
    const { path, depth } = this.scope;
    const batches = tree.walk(path, {
      depth,
      properties,
      batchSize: BATCH_SIZE,
      staysInMount: true,
      allowPartial: true,
    });

    for await (const { nodes, gap } of endingInGap(batches, path)) {
      yield { nodes: queryableNodes(this.context, nodes), ordered: false };
      if (gap) gaps.note(this.source, gap.path, gap.error);
    }
  }
}

/** A walk fails if it cannot read its top. To a query that is a gap like any other, and a missing top has no children. */
async function* endingInGap(
  batches: AsyncIterable<WalkBatch>,
  path: Path,
): AsyncGenerator<Pick<WalkBatch, "nodes" | "gap">> {
  try {
    yield* batches;
  } catch (error) {
    if (!hasKind(error, "not-found")) yield { nodes: [], gap: { path, error: toError(error) } };
  }
}

/** Batches the matches, so that the source's timeout needs one timer a batch. Gives no batch only if the source declined. */
async function* inBatches(search: CheckedSearch | undefined, clock: Clock): AsyncGenerator<MatchBatch> {
  if (!search) return;

  let matches: CheckedMatch[] = [];
  let started = clock.now();
  for await (const match of search.matches) {
    matches.push(match);
    if (matches.length < BATCH_SIZE && clock.now() - started < BATCH_TIME) continue;

    yield { search, matches };
    matches = [];
    started = clock.now();
  }
  yield { search, matches };
}
