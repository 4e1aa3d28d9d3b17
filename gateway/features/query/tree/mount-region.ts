import type { CheckedMatch, CheckedSearch } from "../../../../connectors/sdk/checked-connector.js";
import type { Path } from "../../../../model/path.js";
import type { Scope } from "../../../../model/scope.js";
import type { Clock } from "../../../base/clock.js";
import { isOwnTreeId } from "../../../sources/connections/sources.js";
import type { MountScope } from "../../../tree/federation/mount-table.js";
import type { ChildPage } from "../../../tree/federation/tree.js";
import {
  isQueryable,
  pageOf,
  PARALLEL_CALLS,
  type QueryNode,
  type ReadContext,
  type RegionBatch,
  type RegionRequest,
} from "./read-context.js";
import { withStableParent } from "./stable-parent.js";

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
    try {
      const search = await mount.source.call(this.context.tree.call.signal, async (connector, signal) =>
        connector.search?.({ ...request, scope }, signal),
      );
      if (!search) return undefined;

      const claims = [
        search.exact ? "exact" : "a superset",
        ...(search.ordered && request.order ? ["ordered"] : []),
      ];
      return `search (${claims.join(", ")}) ${search.description ?? ""}`.trimEnd();
    } catch (error) {
      this.context.gaps.note(this.source, this.scope.path, error);
      return undefined;
    }
  }

  /** A superset of the matches; with a limit, at least that many if they exist. Without a request, it walks. */
  read(request: RegionRequest | undefined): AsyncIterable<RegionBatch> {
    const { path, depth } = this.scope;
    const isOwnTable = depth === 1 && isOwnTreeId(this.span.mount.source.id);
    return isOwnTable
      ? withStableParent(this.context.tree, path, () => this.#read(request))
      : this.#read(request);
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

    const { path, depth } = this.scope;
    yield* this.#walk(path, await pageOf(this.context, path), depth);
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
    const { tree } = this.context;
    const { mount } = this.span;
    const nodes: QueryNode[] = [];
    for (const { path, document } of matches) {
      const presented = tree.present(mount, path, document);
      const item = presented instanceof Promise ? await presented : presented;
      if (item && isQueryable(this.context, item)) nodes.push(item.node);
    }
    return nodes;
  }

  async *#walk(path: Path, first: ChildPage | undefined | null, depth: number): AsyncGenerator<RegionBatch> {
    for (let page = first; page;) {
      // Another mount's root belongs to that mount's region.
      const children = page.children.filter(({ place }) => place.mount === this.span.mount);
      yield {
        nodes: children.filter((child) => isQueryable(this.context, child)).map(({ node }) => node),
        ordered: false,
      };

      if (depth > 1)
        yield* this.#walkBelow(
          children.filter(({ node }) => !node.leaf).map(({ node }) => node.path),
          depth - 1,
        );
      page = page.nextPageToken ? await pageOf(this.context, path, page.nextPageToken) : undefined;
    }
  }

  async *#walkBelow(parents: Path[], depth: number): AsyncGenerator<RegionBatch> {
    while (parents.length > 0) {
      const group = parents.splice(0, PARALLEL_CALLS);
      const pages = await Promise.all(group.map((path) => pageOf(this.context, path)));
      for (const [i, path] of group.entries()) {
        if (pages[i]?.children.length) yield* this.#walk(path, pages[i], depth);
      }
    }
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
