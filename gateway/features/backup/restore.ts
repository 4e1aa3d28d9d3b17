import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import pMap from "p-map";
import { type BackupFile, damaged, type Manifest, newerBackup, verified } from "../../../model/backup.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import { leaveGap, STATE } from "../../sources/changes/journal.js";
import type { Repository } from "../../storage/repository/repository.js";
import { raiseSerial } from "../../storage/repository/tables.js";
import { FENCE, FENCE_KEY } from "../../storage/store/fence.js";
import { FORMAT_VERSION } from "../../storage/store/format.js";
import { type Snapshot, type Store, table, type Transaction } from "../../storage/store/store.js";
import { checkEmpty } from "./emptiness.js";
import { holdsRecords, type PackedBlob, unpackBlobs, unpackRecords } from "./packing.js";
import { isBackedUp } from "./tables.js";

const DELETES_PER_STEP = 2000;
const BLOBS_AT_ONCE = 8;
/** No store hands out serials this fast, so one derived from the clock exceeds all that were used after the backup. */
const SERIALS_PER_MILLISECOND = 100;

export interface RestoreParts {
  readonly store: Store;
  readonly repository: Repository;
  readonly clock: Clock;
}

export function checkStoreFormat({ storeFormat }: Manifest): void {
  if (storeFormat > FORMAT_VERSION) throw newerBackup("is of a store of format", storeFormat, FORMAT_VERSION);
}

/** One restore. From `begin` until `fill` has succeeded, the store is fenced off from everyone else. */
export class Restore {
  readonly #id = randomUUID();

  constructor(
    private readonly parts: RestoreParts,
    private readonly manifest: Manifest,
  ) {}

  /** If it throws, nothing has changed. It takes over from an unfinished restore, even one that still runs. */
  async begin(projected: readonly Path[]): Promise<void> {
    checkStoreFormat(this.manifest);

    await this.parts.store.transactUnfenced(async (transaction) => {
      const isUnfinished = (await transaction.get(FENCE, FENCE_KEY)) !== undefined;
      if (!isUnfinished) await checkEmpty(transaction, this.parts.repository, projected);
      transaction.put(FENCE, FENCE_KEY, this.#id);
    });
  }

  async fill(files: AsyncIterable<BackupFile>): Promise<void> {
    const { store, clock } = this.parts;
    while (await this.#transact(deleteSomeRecords));
    for await (const { id } of store.blobs.list()) {
      await this.#checkFence();
      await store.blobs.delete(id);
    }

    for await (const file of verified(this.manifest, files))
      await (holdsRecords(file) ? this.#putRecords(file) : this.#putBlobs(file));

    await this.#transact(async (transaction) => {
      // Clients may hold etags from after the backup, which must never match again.
      await raiseSerial(transaction, Math.floor(clock.now()) * SERIALS_PER_MILLISECOND);
      await leaveGap(transaction, clock.now());
      transaction.delete(FENCE, FENCE_KEY);
    });
  }

  #putRecords(file: BackupFile): Promise<void> {
    return this.#transact((transaction) => {
      for (const [name, key, row] of unpackRecords(file)) {
        if (!/^[\w.-]{1,100}$/.test(name) || !isBackedUp(name))
          throw damaged(`${file.name} names the table ${quote(name)}`);
        transaction.put(table(name), key, row);
      }
    });
  }

  async #putBlobs(file: BackupFile): Promise<void> {
    const { store } = this.parts;
    await this.#checkFence();
    const write = ({ id, data }: PackedBlob) => store.blobs.write(id, Readable.from([data]));
    await pMap([...unpackBlobs(file)], write, { concurrency: BLOBS_AT_ONCE });
  }

  #transact<T>(work: (transaction: Transaction & Snapshot) => Promise<T> | T): Promise<T> {
    return this.parts.store.transactUnfenced(async (transaction) => {
      if ((await transaction.get(FENCE, FENCE_KEY)) !== this.#id)
        throw new GraftwayError("conflict", "Another restore has taken this store over.");
      return work(transaction);
    });
  }

  /** Blobs are written outside transactions, so the restore checks before each write that the fence is still its own. */
  #checkFence(): Promise<void> {
    return this.#transact(() => undefined);
  }
}

/** Returns whether more may be left. The history's state row stays, because running gateways depend on it. */
async function deleteSomeRecords(transaction: Transaction & Snapshot): Promise<boolean> {
  let left = DELETES_PER_STEP;
  for (const each of await transaction.tables()) {
    if (each.name === FENCE.name || each.name === STATE.name) continue;

    const entries = await transaction.range(each, { limit: left });
    for (const { key } of entries) transaction.delete(each, key);
    left -= entries.length;
  }
  return left === 0;
}
