import { GraftwayError, quote } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import { type Call, callIn } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { keyOfId, redirectReferences } from "../../base/references.js";
import { changedMeanwhile, type OwnNode } from "../../storage/repository/find-node.js";
import { newId, ROOT_ID } from "../../storage/repository/ref.js";
import type { Reader } from "../../storage/store/store.js";
import { DraftCommit, type DraftCommitParts } from "../../tree/commit/draft-commit.js";
import type { DraftNode } from "../../tree/commit/draft-fill.js";
import type { GatedTransaction } from "../../tree/commit/own-commit.js";
import { placeThrough } from "../../tree/commit/taken-along.js";
import type { Federation } from "../../tree/federation/federation.js";
import type { Place } from "../../tree/federation/mount-table.js";
import { SubtreeOutline } from "../subtrees/outline.js";
import { type ReadFilter, readFilterAt } from "../subtrees/readable.js";
import { ownPlace, walk } from "../subtrees/walk.js";
import { baseChangeOf, recordBase } from "./bases.js";
import { Destination, type DestinationOptions } from "./destination.js";
import { checkExists } from "./names.js";

interface ClonesParts extends DraftCommitParts {
  readonly federation: Federation;
  readonly clock: Clock;
}

interface CloneRequest {
  readonly from: string;
  /** Default: the path that the subtree has there. */
  readonly to?: Path;
  readonly removeExisting?: boolean;
  readonly lockTokens?: readonly string[];
}

export interface Cloned {
  readonly path: Path;
  readonly key: string;
  readonly nodes: number;
}

/** A subtree to be cloned or copied. */
interface Original {
  /** The name of a workspace, or of a version's archive. */
  readonly treeName: string;
  readonly id: string;
  readonly filter: ReadFilter;
}

/**
 * Brings subtrees from other workspaces, as far as the caller may read them. Each is built in a draft, from one
 * snapshot, and arrives in one step.
 */
export class Clones {
  constructor(private readonly parts: ClonesParts) {}

  /** Keeps the ids, so that the nodes correspond. */
  async clone(call: Call, target: Path, request: CloneRequest): Promise<Cloned> {
    const { from } = request;
    if (from === call.workspace) {
      throw new GraftwayError(
        "invalid",
        "A workspace cannot hold a node twice. Copy it, or clone it into another.",
      );
    }

    const { original, destination } = await this.#begin(call, target, request, "cloned");
    if (original.id === ROOT_ID) {
      throw new GraftwayError(
        "invalid",
        `Every workspace has the root. Update it from ${quote(from)} instead.`,
      );
    }
    return this /** With `counterpart`, it records what the two workspaces then agree on. */
      .#bring(call, original, destination, from);
  }

  /** Clones a subtree out of a version's archive. */
  async revive(call: Call, original: Original, to: Path, options: DestinationOptions): Promise<Cloned> {
    return this.#bring(call, original, await Destination.at(this.parts.federation.tree(call), to, options));
  }

  /** Gives new ids, and has references inside the subtree point into the copy. */
  async copy(call: Call, target: Path, request: CloneRequest): Promise<Cloned> {
    const { store, ownTree, clock } = this.parts;
    const { original, destination } = await this.#begin(call, target, request, "copied between workspaces");
    const cause = request.from === call.workspace ? "copy" : "foreign-copy";

    return DraftCommit.run(this.parts, call, { cause, lockTokens: request.lockTokens }, async (commit) => {
      const ids = new Map<string, string>();
      const [id = ""] = await store.read(async (snapshot) => {
        for await (const node of this.#read(snapshot, original, call)) ids.set(node.id, newId(clock.now()));
        const nodes = asDraftNodes(this.#read(snapshot, original, call), destination.place.path.name);
        return commit.fill(destination.parent, withNewIds(nodes, ids), { sibling: destination.isSibling });
      });

      const grafts = [destination.graftOf(id, [])];
      const places = await ownTree.transact((within) => commit.join(within, { grafts }));
      return clonedOf(destination, places, id, ids.size);
    });
  }

  /** Gives the workspace of `call`, which `register` creates, the whole own tree of another. */
  async cloneWorkspace(
    call: Call,
    from: string,
    register: (within: GatedTransaction) => Promise<void>,
  ): Promise<void> {
    const { federation, store, ownTree } = this.parts;
    const filter = readFilterAt(callIn(from, call), federation.mountsOf(from).place(Path.root));
    const place = federation.withoutMounts(call.workspace).place(Path.root);

    await DraftCommit.run(this.parts, call, { cause: "branch", withoutMounts: true }, async (commit) => {
      const outline = new SubtreeOutline();
      const root = await store.read(async (snapshot) => {
        const nodes = this.#read(snapshot, { treeName: from, id: ROOT_ID, filter }, call, outline);
        const top = await nodes.next();
        if (top.done) throw changedMeanwhile();
        await commit.fill({ place, document: top.value.document }, asDraftNodes(nodes));
        return top.value.document;
      });

      const base = await baseChangeOf([call.workspace, from], outline.nodes);
      await ownTree.transact(async (within) => {
        await checkExists(within.transaction, from);
        await commit.replaceTree(within, root);
        await register(within);
        await recordBase(within.transaction, base);
      });
    });
  }

  async #begin(
    call: Call,
    target: Path,
    request: CloneRequest,
    action: string,
  ): Promise<{ original: Original; destination: Destination }> {
    const { federation } = this.parts;
    const there = callIn(request.from, call);
    const place = await ownPlace(federation.tree(there), target, action);
    return {
      original: { treeName: request.from, id: place.id, filter: readFilterAt(there, place) },
      destination: await Destination.at(federation.tree(call), request.to ?? place.path, request),
    };
  }

  #bring(call: Call, original: Original, destination: Destination, counterpart?: string): Promise<Cloned> {
    const { store, repository, ownTree } = this.parts;
    const { lockTokens } = destination.options;

    return DraftCommit.run(this.parts, call, { cause: "clone", lockTokens }, async (commit) => {
      const outline = new SubtreeOutline();
      const removals = await store.read(async (snapshot) => {
        const nodes = this.#read(snapshot, original, call, outline);
        await commit.fill(destination.parent, asDraftNodes(nodes, destination.place.path.name), {
          sibling: destination.isSibling,
        });
        return destination.removalsFor(repository.reading(snapshot, call.workspace), outline.nodes.keys());
      });

      const base = counterpart && (await baseChangeOf([call.workspace, counterpart], outline.nodes));
      const grafts = [destination.graftOf(original.id, removals)];
      const places = await ownTree.transact(async (within) => {
        const joined = await commit.join(within, { grafts, removals });
        if (counterpart) await checkExists(within.transaction, counterpart);
        if (base) await recordBase(within.transaction, base);
        return joined;
      });
      return clonedOf(destination, places, original.id, outline.nodes.size);
    });
  }

  /** Adds each node to `outline` as it is read. */
  async *#read(
    snapshot: Reader,
    { treeName, id, filter }: Original,
    { signal }: Call,
    outline?: SubtreeOutline,
  ): AsyncGenerator<OwnNode> {
    let isFound = false;
    for await (const node of walk(
      { tree: this.parts.repository.reading(snapshot, treeName), filter },
      id,
      signal,
    )) {
      isFound = true;
      outline?.add(node);
      yield node;
    }
    if (!isFound) throw changedMeanwhile();
  }
}

/** The first node has depth 0, and takes `topName` if one is given. */
async function* asDraftNodes(nodes: AsyncIterable<OwnNode>, topName?: string): AsyncGenerator<DraftNode> {
  let topDepth: number | undefined;
  for await (const { id, path, document } of nodes) {
    const { type, mixins, properties } = document;
    const depth = path.depth - (topDepth ??= path.depth);
    yield { depth, name: (depth === 0 ? topName : undefined) ?? path.name, id, type, mixins, properties };
  }
}

async function* withNewIds(
  nodes: AsyncIterable<DraftNode>,
  ids: ReadonlyMap<string, string>,
): AsyncGenerator<DraftNode> {
  const keys = new Map([...ids].map(([old, id]) => [keyOfId(old), keyOfId(id)]));
  for await (const node of nodes)
    yield { ...node, id: ids.get(node.id ?? ""), properties: redirectReferences(node.properties, keys) };
}

function clonedOf({ place }: Destination, [joined]: readonly Place[], id: string, nodes: number): Cloned {
  return { path: placeThrough(place, (joined ?? place).sourcePath).path, key: keyOfId(id), nodes };
}
