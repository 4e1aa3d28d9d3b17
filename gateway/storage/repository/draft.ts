import type { CheckedWrite } from "../../../connectors/sdk/checked-connector.js";
import { GraftwayError } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { repeat } from "../../base/repeat.js";
import type { Transaction } from "../store/store.js";
import { boundConnector, freeConnector, type WritableTree, writerOf } from "./connector.js";
import { checkSharedIds, isOpenDraft } from "./ids.js";
import type { TreeParts } from "./node-writer.js";
import { rootOf } from "./nodes.js";
import { markForPurge, detachedKey, purgeSharedIds } from "./purge.js";
import { type Ref, refOf, ROOT_ID } from "./ref.js";
import { DETACHED, nextSerial, ROOTS, type WorkspaceRecords, recordsOf } from "./tables.js";

/** A draft whose gateway has given no sign of life for this long is purged. */
const LIFETIME = 10 * 60_000;
const SHARED_IDS_PER_STEP = 10_000;

/**
 * A tree of any size that is built over many transactions, where nobody else finds it, and then joins its
 * workspace in one. It has a root of its own. Always `close` it.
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

  /**
   * Moves the subtree at `from` in the draft to `to` in the workspace. Nodes there whose ids it shares must
   * be removed first, in the same transaction. If this throws, let the transaction fail. Of several calls, all
   * but the last may say `isMoreToCome`, so that the ids are checked once.
   */
  async attach(
    transaction: Transaction,
    from: Path,
    to: Path,
    options: { sibling?: boolean; isMoreToCome?: boolean } = {},
  ): Promise<CheckedWrite> {
    if (from.isRoot)
      throw new GraftwayError("internal", "A draft's root can only replace a workspace's tree.");

    const draft = writerOf(this.parts, transaction, this.#address);
    await draft.checkOpen();
    const tree = writerOf(this.parts, transaction, { workspace: this.workspace });
    const result = await tree.adopt(await draft.existing(from), to, options.sibling);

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

function keepAlive(space: WorkspaceRecords<Transaction>, top: Ref, now: number): void {
  space.access.put(DETACHED, detachedKey(space, top), {
    workspace: space.workspace,
    top,
    expires: now + LIFETIME,
  });
}
