import type { CheckedWrite } from "../../../connectors/sdk/checked-connector.js";
import { pause } from "../../../model/async/pacing.js";
import { GraftwayError } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { Properties } from "../../../model/value.js";
import { sizeOfValue } from "../../../model/value-size.js";
import { repeat } from "../../base/repeat.js";
import type { Transaction } from "../store/store.js";
import { boundConnector, freeConnector, type WritableTree, writerOf } from "./connector.js";
import { checkSharedIds, isOpenDraft } from "./ids.js";
import type { TreeParts } from "./node-writer.js";
import { rootOf } from "./nodes.js";
import type { Position } from "./position.js";
import { detachedKey, markForPurge, purgeSharedIds } from "./purge.js";
import { type Ref, refOf, ROOT_ID } from "./ref.js";
import { DETACHED, nextSerial, recordsOf, ROOTS, type WorkspaceRecords } from "./tables.js";

/** A draft whose gateway has given no sign of life for this long is purged. */
const LIFETIME = 10 * 60_000;
const SHARED_IDS_PER_STEP = 10_000;

// Other writers wait for each of a draft's transactions, so each is kept short.
const BATCH_NODES = 200;
const BATCH_BYTES = 2 ** 20;

interface AttachOptions {
  readonly sibling?: boolean;
  /** From `positionAt`, of a node that has since been removed. Default: last among the children. */
  readonly position?: Position;
  /** Set it for all but the last of several calls, so that the ids are checked once. */
  readonly isMoreToCome?: boolean;
}

/**
 * A tree of any size that is built over many short transactions, and joins its workspace in one more.
 *
 * Its nodes are stored among the workspace's, but below a root of their own, so no reader finds them and attaching
 * a subtree rewrites only its top. A draft may hold an id that the workspace has too, as long as the workspace's node
 * is removed before the draft's is attached. A heartbeat keeps the draft alive, and the purger erases one whose gateway
 * has died. Always `close` it. It applies no rules: content for the tree goes through `DraftCommit`.
 */
export class Draft {
  /** Each call is a transaction of its own. */
  readonly connector: WritableTree;
  readonly #address: { readonly workspace: string; readonly draft: Ref };
  readonly #stopHeartbeat: () => void;

  static async open(parts: TreeParts, workspace: string): Promise<Draft> {
    const root = await parts.store.transact(async (transaction) => {
      const ref = refOf(ROOT_ID, await nextSerial(transaction));
      keepAlive(recordsOf(transaction, workspace), ref, parts.clock.now());
      return ref;
    });
    return new Draft(parts, workspace, root);
  }

  private constructor(
    private readonly parts: TreeParts,
    private readonly workspace: string,
    private readonly root: Ref,
  ) {
    this.#address = { workspace, draft: root };
    this.connector = freeConnector(parts, this.#address);
    this.#stopHeartbeat = repeat(parts.clock, LIFETIME / 10, () =>
      this.#ifOpen((space) => keepAlive(space, root, parts.clock.now())),
    );
  }

  within(transaction: Transaction): WritableTree {
    return boundConnector(this.parts, this.#address, transaction);
  }

  /** Where a node of the workspace stands among its siblings, so that a subtree of the draft can take its place. */
  async positionAt(transaction: Transaction, path: Path): Promise<Position | undefined> {
    const tree = writerOf(this.parts, transaction, { workspace: this.workspace });
    return (await tree.existing(path)).row.place?.position;
  }

  /** Moves the subtree at `from` in the draft to `to` in the workspace. If this throws, let the transaction fail. */
  async attach(
    transaction: Transaction,
    from: Path,
    to: Path,
    options: AttachOptions = {},
  ): Promise<CheckedWrite> {
    if (from.isRoot)
      throw new GraftwayError("internal", "A draft's root can only replace a workspace's tree.");

    const draft = writerOf(this.parts, transaction, this.#address);
    await draft.checkOpen();
    const tree = writerOf(this.parts, transaction, { workspace: this.workspace });
    const result = await tree.adopt(await draft.existing(from), to, options.sibling, options.position);

    const space = recordsOf(transaction, this.workspace);
    if (!options.isMoreToCome) await checkSharedIds(space, this.root, await rootOf(space));
    return result;
  }

  /** Makes the draft its workspace's whole tree, root and all. The old tree is purged. */
  async replaceTree(transaction: Transaction): Promise<void> {
    await writerOf(this.parts, transaction, this.#address).checkOpen();

    const space = recordsOf(transaction, this.workspace);
    markForPurge(space, await rootOf(space));
    transaction.put(ROOTS, space.prefix, this.root);
    transaction.delete(DETACHED, detachedKey(space, this.root));
    while (!(await purgeSharedIds(space, this.root, SHARED_IDS_PER_STEP)));
  }

  /** Discards whatever was not attached. Call it outside any transaction. */
  close(): Promise<void> {
    this.#stopHeartbeat();
    return this.#ifOpen((space) => markForPurge(space, this.root));
  }

  /** A failure is harmless: the next heartbeat makes up for it, or the draft expires. */
  async #ifOpen(change: (space: WorkspaceRecords<Transaction>) => void): Promise<void> {
    const changing = this.parts.store.transact(async (transaction) => {
      const space = recordsOf(transaction, this.workspace);
      if (await isOpenDraft(space, this.root)) change(space);
    });
    await changing.catch(() => undefined);
  }
}

/** Groups nodes for a draft's transactions, and frees the event loop between them. */
export async function* inBatches<Item>(
  items: AsyncIterable<Item>,
  propertiesOf: (item: Item) => Properties,
): AsyncGenerator<Item[]> {
  let batch: Item[] = [];
  let bytes = 0;
  for await (const item of items) {
    bytes += sizeOfValue(propertiesOf(item));
    if (batch.push(item) < BATCH_NODES && bytes < BATCH_BYTES) continue;

    yield batch;
    [batch, bytes] = [[], 0];
    await pause();
  }
  if (batch.length > 0) yield batch;
}

function keepAlive(space: WorkspaceRecords<Transaction>, top: Ref, now: number): void {
  space.access.put(DETACHED, detachedKey(space, top), {
    workspace: space.workspace,
    top,
    expires: now + LIFETIME,
  });
}
