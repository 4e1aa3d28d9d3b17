import type {
  CheckedChild,
  CheckedDocument,
  CheckedMatch,
  CheckedPage,
} from "../../../connectors/sdk/checked-connector.js";
import type { PageRequest } from "../../../connectors/sdk/connector.js";
import { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Properties } from "../../../model/value.js";
import type { Reader } from "../store/store.js";
import { childEntriesOf } from "./children.js";
import { nodeAt, nodesWithId, rootOf, storedRow } from "./nodes.js";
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

  root(): Promise<Ref> {
    return this.draft === undefined ? rootOf(this.space) : Promise.resolve(this.draft);
  }

  async find(path: Path): Promise<Ref | undefined> {
    let ref: Ref | undefined = await this.root();
    for (const { name, index } of path.segments) {
      ref = await new SameNameSiblings(this.space, ref, name).at(index);
      if (ref === undefined) return undefined;
    }
    return ref;
  }

  async get(path: Path): Promise<CheckedDocument | undefined> {
    const ref = await this.find(path);
    return ref === undefined ? undefined : this.#document(await nodeAt(this.space, ref));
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

    const links = await childEntriesOf(this.space, parent, { after: token, limit: limit + 1 });
    const nodes = withinPage(
      await Promise.all(links.slice(0, limit).map(({ ref }) => nodeAt(this.space, ref))),
    );
    const next = links.length > nodes.length ? links[nodes.length - 1]?.position : undefined;
    return { children: await this.#children(nodes, marksLeaves), next };
  }

  async locate(id: string): Promise<Path | undefined> {
    if (id === ROOT_ID) return Path.root;
    if (!isId(id)) return undefined;

    const refs = (await nodesWithId(this.space, id)).map(({ ref }) => ref);
    return (await this.paths(refs)).find((path) => path !== undefined);
  }

  /** Undefined for a node that is not in the tree. Ancestors that the nodes share are read once. */
  async paths(refs: readonly Ref[]): Promise<(Path | undefined)[]> {
    const known: KnownPaths = new Map([[await this.root(), Promise.resolve(Path.root)]]);
    return Promise.all(refs.map((ref) => this.#pathOf(ref, known)));
  }

  /** Like `paths`, with the documents. */
  async resolve(refs: readonly Ref[]): Promise<(CheckedMatch | undefined)[]> {
    const paths = await this.paths(refs);
    return Promise.all(
      refs.map(async (ref, i) => {
        const path = paths[i];
        return path && { path, document: await this.#document(await nodeAt(this.space, ref)) };
      }),
    );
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

  async #children(nodes: readonly NodeRecord[], marksLeaves: boolean): Promise<CheckedChild[]> {
    // Only the first of each name is looked up: its same-name siblings on the page follow on from it.
    const runs = new Map<string, { first: Promise<number>; length: number }>();
    return Promise.all(
      nodes.map(async (node) => {
        const { name } = node.row;
        const run = runs.get(name) ?? { first: this.#indexOf(node), length: 0 };
        runs.set(name, run);
        const offset = run.length++;
        const index = (await run.first) + offset;
        const document = await this.#document(node);
        return {
          name,
          index,
          document: marksLeaves && !node.row.height ? { ...document, leaf: true } : document,
        };
      }),
    );
  }

  async #indexOf({ row: { place, name } }: NodeRecord): Promise<number> {
    return place ? await new SameNameSiblings(this.space, place.parent, name).indexOf(place.position) : 1;
  }

  async #document(node: NodeRecord): Promise<CheckedDocument> {
    return documentOf(node, await readProperties(this.space, node));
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
