import type { CheckedWrite } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type {
  CreateWrite,
  MoveWrite,
  RemoveWrite,
  ReorderWrite,
  WriteOperation,
} from "../../../connectors/sdk/write.js";
import { GraftwayError } from "../../../model/error.js";
import { MAX_PATH_DEPTH } from "../../../model/limits.js";
import { Path } from "../../../model/path.js";
import { runsOf } from "../../base/grouping.js";
import { andThen } from "../../base/waiting.js";
import type { Transaction } from "../store/store.js";
import { positionBefore } from "./children.js";
import { claimIds, isOpenDraft } from "./ids.js";
import { NodeWriter, type TreeParts } from "./node-writer.js";
import { nodeAt } from "./nodes.js";
import { lastPosition, type Position } from "./position.js";
import { markForPurge, purge } from "./purge.js";
import type { Ref } from "./ref.js";
import { SameNameSiblings } from "./same-name-siblings.js";
import { nextSerial, type NodeRecord, type WorkspaceRecords } from "./tables.js";
import { TreeReader } from "./tree-reader.js";

/** A removal purges this many nodes itself, and leaves the rest to the background. */
const PURGED_AT_ONCE = 32;

/** Applies a connector's operations to one workspace's tree, or to a draft, inside a transaction. */
export class TreeWriter {
  readonly tree: TreeReader;
  readonly #nodes: NodeWriter;

  constructor(
    parts: TreeParts,
    private readonly space: WorkspaceRecords<Transaction>,
    private readonly draft?: Ref,
  ) {
    this.tree = new TreeReader(space, draft);
    this.#nodes = new NodeWriter(parts, space);
  }

  async write(operations: readonly WriteOperation[], signal: AbortSignal): Promise<CheckedWrite[]> {
    if (this.draft !== undefined) await this.checkOpen();

    const results: CheckedWrite[] = [];
    for (const run of runsOf(operations, areSiblingCreates)) {
      signal.throwIfAborted();
      if (run.every((write) => write.op === "create")) results.push(...(await this.#create(run)));
      else for (const write of run) if (write.op !== "create") results.push(await this.#change(write));
    }
    return results;
  }

  async checkOpen(): Promise<void> {
    if (this.draft === undefined || (await isOpenDraft(this.space, this.draft))) return;
    throw new GraftwayError(
      "refused",
      "The content being built was discarded: its workspace was deleted, or it stalled for too long. Start again.",
    );
  }

  async existing(path: Path, version?: string): Promise<NodeRecord> {
    const node = await this.tree.nodeAt(path);
    if (!node) throw noNodeAt(path);
    if (version !== undefined && version !== node.row.version) {
      throw new GraftwayError(
        "conflict",
        `${path} has changed since it was read. Read it again, then retry.`,
      );
    }
    return node;
  }

  /** Moves a node from anywhere in the workspace, with all below it. It becomes the last child, unless a free position is given. */
  async adopt(node: NodeRecord, to: Path, sibling?: boolean, free?: Position): Promise<CheckedWrite> {
    const parent = await this.#refAt(parentOfNew(to));
    freePath(to, (await SameNameSiblings.of(this.space, parent, to.name)).count, sibling);
    refuseTooDeep(node, to);
    const position = free ?? lastPosition(await nextSerial(this.space.access));
    const document = await this.#nodes.move(node, { parent, position }, to.name);
    return { path: await this.#pathOf(node.ref), document };
  }

  async #change(operation: Exclude<WriteOperation, CreateWrite>): Promise<CheckedWrite> {
    switch (operation.op) {
      case "patch": {
        const node = await this.existing(operation.path, operation.version);
        return { path: operation.path, document: await this.#nodes.patch(node, operation) };
      }
      case "move":
        return this.#move(operation);
      case "reorder":
        return this.#reorder(operation);
      case "remove":
        return this.#remove(operation);
    }
  }

  /** The creates have one parent. */
  async #create(creates: readonly CreateWrite[]): Promise<CheckedWrite[]> {
    const parent = await this.#refAt(parentOfNew(creates[0]?.path ?? Path.root));
    const lists = await SameNameSiblings.ofNames(
      this.space,
      parent,
      creates.map(({ path }) => path.name),
    );

    const counts = new Map<string, number>();

    const paths = creates.map(({ path, sibling }) => {
      const free = freePath(path, counts.get(path.name) ?? lists.get(path.name)?.count ?? 0, sibling);
      counts.set(path.name, free.index);
      return free;
    });

    const ids = creates.map(({ id }) => id).filter((id) => id !== undefined);
    if (ids.length > 0) await claimIds(this.space, await this.tree.root(), ids);
    const documents = await this.#nodes.create(parent, creates, lists);
    return paths.map((path, i) => ({ path, document: documents[i] }));
  }

  async #move({ path, version, to, sibling }: MoveWrite): Promise<CheckedWrite> {
    refuseRoot(path, "moved");
    const node = await this.existing(path, version);
    if (path.isAncestorOf(to))
      throw new GraftwayError("invalid", `${path} cannot move into itself, to ${to}.`);
    return this.adopt(node, to, sibling);
  }

  async #reorder({ path, version, before }: ReorderWrite): Promise<CheckedWrite> {
    refuseRoot(path, "reordered");
    const { ref } = await this.existing(path, version);
    const parent = await this.#refAt(path.ancestor(1));
    const position = before
      ? await positionBefore(this.space, await this.#refAt(path.ancestor(1).append([before])))
      : lastPosition(await nextSerial(this.space.access));

    // Making room may have moved the node itself, so it is read again.
    const document = await this.#nodes.move(await nodeAt(this.space, ref), { parent, position }, path.name);
    return { path: await this.#pathOf(ref), document };
  }

  async #remove({ path, version }: RemoveWrite): Promise<CheckedWrite> {
    refuseRoot(path, "removed");
    const node = await this.existing(path, version);
    if (await purge(this.#nodes, node.ref, { left: PURGED_AT_ONCE })) return { path };

    await this.#nodes.detach(node);
    markForPurge(this.space, node.ref);
    return { path };
  }

  #refAt(path: Path): Awaitable<Ref> {
    return andThen(this.tree.find(path), (ref) => {
      if (ref === undefined) throw noNodeAt(path);
      return ref;
    });
  }

  async #pathOf(ref: Ref): Promise<Path> {
    const [path] = await this.tree.paths([ref]);
    if (!path) throw new GraftwayError("internal", `The node ${ref} has no path after its move.`);
    return path;
  }
}

function areSiblingCreates(a: WriteOperation, b: WriteOperation): boolean {
  return a.op === "create" && b.op === "create" && a.path.isSiblingOf(b.path);
}

function noNodeAt(path: Path): GraftwayError {
  return new GraftwayError("not-found", `There is no node at ${path}.`);
}

function parentOfNew({ parent }: Path): Path {
  if (!parent) throw new GraftwayError("already-exists", "The root already exists.");
  return parent;
}

/** The path that a new last child will have, after `count` others of its name. */
function freePath(path: Path, count: number, sibling = false): Path {
  const index = count + 1;
  if (path.index === index) return path;
  if (sibling) return path.ancestor(1).child(path.name, index);

  if (path.index < index) throw new GraftwayError("already-exists", `${path} already exists.`);
  throw new GraftwayError("invalid", `${path} would leave a gap: the next free index is ${index}.`);
}

function refuseTooDeep({ row: { height = 0 } }: NodeRecord, to: Path): void {
  if (to.depth + height <= MAX_PATH_DEPTH) return;
  throw new GraftwayError(
    "exhausted",
    `A path may have ${MAX_PATH_DEPTH} segments, and what would move to ${to} has, or once had, ${height} levels below it. Move it higher up.`,
  );
}

function refuseRoot(path: Path, action: string): void {
  if (path.isRoot) throw new GraftwayError("refused", `The root of a workspace cannot be ${action}.`);
}
