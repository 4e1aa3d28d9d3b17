import type {
  CheckedChild,
  CheckedDocument,
  CheckedMatch,
  CheckedPage,
} from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable, PageRequest } from "../../../connectors/sdk/connector.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Segment } from "../../../model/segment.js";
import type { Properties } from "../../../model/value.js";
import { runsOf } from "../../base/grouping.js";
import { allOf, andThen } from "../../base/waiting.js";
import type { Reader } from "../store/store.js";
import { ChildList } from "./child-list.js";
import { nodeAt, nodesAt, nodesWithId, rootOf, storedIdsAmong, storedRow } from "./nodes.js";
import { isPosition } from "./position.js";
import { largeLength, readProperties } from "./properties.js";
import { idOf, isId, type Ref, ROOT_ID } from "./ref.js";
import { SameNameSiblings } from "./same-name-siblings.js";
import type { NodeRecord, WorkspaceRecords } from "./tables.js";

/** A page ends early once its large properties add up to this many characters. */
const MAX_PAGE_LENGTH = 8 * 1024 * 1024;

/** What an index may be built from. A node's path is no part of it: a move tells of no descendant. */
export interface StoredNode {
  /** The id that clients know. Key an index by the ref instead. */
  readonly id: string;
  readonly name: string;
  readonly type: string;
  readonly mixins: readonly string[];
  readonly properties: Properties;
}

type KnownPaths = Map<Ref, Promise<Path | undefined>>;

/** Reads one workspace's tree, or a draft, through a snapshot or a transaction. It remembers nothing. */
export class TreeReader {
  constructor(
    private readonly space: WorkspaceRecords,
    private readonly draft?: Ref,
  ) {}

  /** For an indexer's own tables. */
  get reader(): Reader {
    return this.space.access;
  }

  root(): Awaitable<Ref> {
    return this.draft ?? rootOf(this.space);
  }

  find({ segments }: Path): Awaitable<Ref | undefined> {
    let found: Awaitable<Ref | undefined> = this.root();
    for (const segment of segments) found = andThen(found, (ref) => ref && this.#childOf(ref, segment));
    return found;
  }

  /** Like `find`. Siblings share the way to their parent, and one read for their names. */
  async findAll(paths: readonly Path[]): Promise<(Ref | undefined)[]> {
    const runs = runsOf(paths, (a, b) => a.isSiblingOf(b));
    if (runs.length === 1) return this.#findSiblings(paths);

    return (await Promise.all(runs.map((siblings) => this.#findSiblings(siblings)))).flat();
  }

  async get(path: Path): Promise<CheckedDocument | undefined> {
    const node = await this.nodeAt(path);
    if (isPauseDue()) await pause();
    return node && documentOf(node, await readProperties(this.space, node));
  }

  nodeAt(path: Path): Awaitable<NodeRecord | undefined> {
    return andThen(this.find(path), (ref) => (ref === undefined ? undefined : nodeAt(this.space, ref)));
  }

  async getMany(paths: readonly Path[]): Promise<(CheckedDocument | undefined)[]> {
    return this.#documentsAt(await this.findAll(paths));
  }

  /** At most this many levels lie below a node. There may be fewer, since removals do not lower it. */
  async heightOf(path: Path): Promise<number> {
    const ref = path.isRoot ? undefined : await this.find(path);
    return ref === undefined ? Infinity : ((await nodeAt(this.space, ref)).row.height ?? 0);
  }

  /** With `marksLeaves`, a child that never had children is a `leaf`, so that a walk need not list it. */
  async list(
    path: Path,
    { limit, token }: PageRequest,
    marksLeaves = false,
  ): Promise<CheckedPage | undefined> {
    if (token !== undefined && !isPosition(token)) {
      throw new GraftwayError("invalid", "That page token is not from this source. List from the start.");
    }
    const parent = await this.find(path);
    if (parent === undefined) return undefined;

    const links = await new ChildList(this.space, parent).after(token, limit + 1);
    const nodes = withinPage(
      await nodesAt(
        this.space,
        links.slice(0, limit).map(({ ref }) => ref),
      ),
    );
    const next = links.length > nodes.length ? links[nodes.length - 1]?.position : undefined;
    return { children: await this.#children(parent, nodes, marksLeaves), next };
  }

  async locate(id: string): Promise<Path | undefined> {
    if (id === ROOT_ID) return Path.root;
    if (!isId(id)) return undefined;

    const refs = (await nodesWithId(this.space, id)).map(({ ref }) => ref);
    return (await this.paths(refs)).find((path) => path !== undefined);
  }

  /** Like `locate`, and cheap for ids that no node has. */
  async locateAll(ids: readonly string[]): Promise<(Path | undefined)[]> {
    const stored = await storedIdsAmong(this.space, ids.filter(isId));
    return Promise.all(
      ids.map(async (id) => (stored.has(id) || id === ROOT_ID ? this.locate(id) : undefined)),
    );
  }

  /** Undefined for a node that is not in the tree. Ancestors that the nodes share are read once. */
  async paths(refs: readonly Ref[]): Promise<(Path | undefined)[]> {
    const known: KnownPaths = new Map([[await this.root(), Promise.resolve(Path.root)]]);
    return Promise.all(refs.map((ref) => this.#pathOf(ref, known)));
  }

  /** Like `paths`, with the documents. */
  async resolve(refs: readonly Ref[]): Promise<(CheckedMatch | undefined)[]> {
    const paths = await this.paths(refs);
    const documents = await this.#documentsAt(refs.map((ref, i) => paths[i] && ref));
    return documents.map((document, i) => {
      const path = paths[i];
      return path && document && { path, document };
    });
  }

  #childOf(parent: Ref, { name, index }: Segment): Awaitable<Ref | undefined> {
    return andThen(SameNameSiblings.of(this.space, parent, name), (siblings) => siblings.at(index));
  }

  async #findSiblings(paths: readonly Path[]): Promise<(Ref | undefined)[]> {
    const above = paths[0]?.parent;
    if (!above) return [await this.root()];

    const parent = await this.find(above);
    if (parent === undefined) return paths.map(() => undefined);

    const lists = await SameNameSiblings.ofNames(
      this.space,
      parent,
      paths.map(({ name }) => name),
    );
    return allOf(paths.map(({ name, index }) => lists.get(name)?.at(index)));
  }

  #pathOf(ref: Ref, known: KnownPaths): Promise<Path | undefined> {
    let path = known.get(ref);
    if (!path) known.set(ref, (path = this.#climb(ref, known)));
    return path;
  }

  async #climb(ref: Ref, known: KnownPaths): Promise<Path | undefined> {
    const row = await storedRow(this.space, ref);
    const parent = row?.place && (await this.#pathOf(row.place.parent, known));
    if (!parent) return undefined;
    return parent.child(row.name, await this.#indexOf({ ref, row }));
  }

  async #children(parent: Ref, nodes: readonly NodeRecord[], marksLeaves: boolean): Promise<CheckedChild[]> {
    const lists = await SameNameSiblings.ofNames(
      this.space,
      parent,
      nodes.map(({ row }) => row.name),
    );
    const properties = await allOf(nodes.map((node) => readProperties(this.space, node)));

    // Only the first of each name is looked up: its same-name siblings on the page follow on from it.
    const lastIndexes = new Map<string, number>();
    const children: CheckedChild[] = [];
    for (const [i, node] of nodes.entries()) {
      const { name, place, height } = node.row;
      const last = lastIndexes.get(name);
      const found = last === undefined ? (lists.get(name)?.indexOf(place?.position ?? "") ?? 1) : last + 1;
      const index = found instanceof Promise ? await found : found;
      lastIndexes.set(name, index);

      const document = documentOf(node, properties[i] ?? {});
      children.push({
        name,
        index,
        document: marksLeaves && !height ? { leaf: true, ...document } : document,
      });
    }
    return children;
  }

  async #indexOf({ row: { place, name } }: NodeRecord): Promise<number> {
    return place ? (await SameNameSiblings.of(this.space, place.parent, name)).indexOf(place.position) : 1;
  }

  async #documentsAt(refs: readonly (Ref | undefined)[]): Promise<(CheckedDocument | undefined)[]> {
    const found = refs.filter((ref) => ref !== undefined);
    if (found.length === 0) return refs.map(() => undefined);

    const nodes = await nodesAt(this.space, found);
    const properties = await allOf(nodes.map((node) => readProperties(this.space, node)));
    const documents = nodes.map((node, i) => documentOf(node, properties[i] ?? {}));

    let next = 0;
    return refs.map((ref) => (ref === undefined ? undefined : documents[next++]));
  }
}

export function documentOf({ ref, row }: NodeRecord, properties: Properties): CheckedDocument {
  const { type, mixins, version, place } = row;
  return { id: idOf(ref), parentId: place && idOf(place.parent), version, type, mixins, properties };
}

export function storedNodeOf({ ref, row }: NodeRecord, properties: Properties): StoredNode {
  return { id: idOf(ref), name: row.name, type: row.type, mixins: row.mixins, properties };
}

function withinPage(nodes: readonly NodeRecord[]): readonly NodeRecord[] {
  let length = 0;
  const last = nodes.findIndex(({ row }) => (length += largeLength(row)) > MAX_PAGE_LENGTH);
  return last === -1 ? nodes : nodes.slice(0, last + 1);
}
