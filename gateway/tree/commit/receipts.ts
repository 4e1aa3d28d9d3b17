import { GraftwayError } from "../../../model/error.js";
import type { Operation, Written } from "../../../model/operation.js";
import { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import { digest, keyOf, numberKey } from "../../storage/store/keys.js";
import { type Reader, type Store, table, type Transaction } from "../../storage/store/store.js";

/** Receipts are stored by period. The current and the previous period are searched, so an id lasts for one to two periods. */
const PERIOD = 3_600_000;
const BATCH = 2000;

interface ReceiptRow {
  /** Of the operations, to notice an id that is used again for others. */
  readonly fingerprint: string;
  /** Absent while a source is being written. */
  readonly outcomes?: readonly (readonly [path: string, key: string, etag: string])[];
}

const RECEIPTS = table<ReceiptRow>("commit-receipts");

/** The record by which a commit that is sent again, after its reply was lost, is applied only once. */
export class Receipt {
  readonly #keys: readonly [string, string];
  readonly #fingerprint: string;

  constructor(call: Call, requestId: string, operations: readonly Operation[], now: number) {
    const id = digest(JSON.stringify([call.caller.name, call.workspace, requestId]));
    const period = Math.floor(now / PERIOD);
    this.#keys = [keyOf(numberKey(period), id), keyOf(numberKey(period - 1), id)];
    this.#fingerprint = digest(operations.map(({ op, path }) => `${op}${path}`).join());
  }

  /** The outcomes of an earlier commit with this id, if there was one. */
  async find(reader: Reader): Promise<Written[] | undefined> {
    const row = (await reader.getMany(RECEIPTS, this.#keys)).find((found) => found !== undefined);
    if (!row) return undefined;

    if (row.fingerprint !== this.#fingerprint) {
      throw new GraftwayError(
        "invalid",
        "That request id was used for another commit. Make a new one for each.",
      );
    }
    if (!row.outcomes) {
      const message =
        "This commit is still being applied, or was cut off. Read the nodes to learn whether it took effect.";
      throw new GraftwayError("unavailable", message, { reason: "OUTCOME_UNKNOWN" });
    }
    return row.outcomes.map(([path, key, etag]) => ({ path: Path.parse(path), key, etag }));
  }

  /** Without outcomes, it says only that the commit has begun. */
  put(transaction: Transaction, written?: readonly Written[]): void {
    const outcomes = written?.map(({ path, key, etag }) => [path.toString(), key, etag] as const);
    transaction.put(RECEIPTS, this.#keys[0], { fingerprint: this.#fingerprint, outcomes });
  }

  delete(transaction: Transaction): void {
    transaction.delete(RECEIPTS, this.#keys[0]);
  }
}

/** Drops some receipts that no longer count, and says whether more may be left. */
export async function trimReceipts(store: Store, now: number): Promise<boolean> {
  const range = { before: numberKey(Math.floor(now / PERIOD) - 1), limit: BATCH };
  if ((await store.read((snapshot) => snapshot.range(RECEIPTS, { ...range, limit: 1 }))).length === 0)
    return false;

  return store.transact(async (transaction) => {
    const expired = await transaction.range(RECEIPTS, range);
    for (const { key } of expired) transaction.delete(RECEIPTS, key);
    return expired.length === BATCH;
  });
}
