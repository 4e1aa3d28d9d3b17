import { Path } from "../../../model/path.js";
import { digest, keyOf } from "../../storage/store/keys.js";
import { readAll, scan } from "../../storage/store/scan.js";
import { type Reader, type Store, table, type Transaction } from "../../storage/store/store.js";
import type { Lock } from "./lock.js";

type LockRow = Omit<Lock, "path"> & { readonly path: string };

/** By source and path. A key is a prefix of exactly those below it. Expired locks stay until they are swept. */
const LOCKS = table<LockRow>("locks");
/** By a lock's id: its key in LOCKS. */
const KEYS = table<string>("locks.keys");
/** How many locks each source has. While it has none, a commit reads only this record. */
const COUNTS = table<number>("locks.counts");

const SWEPT_AT_ONCE = 1000;

export async function countLocks(reader: Reader, source: string): Promise<number> {
  return (await reader.get(COUNTS, source)) ?? 0;
}

export async function lockWithId(reader: Reader, id: string): Promise<Lock | undefined> {
  const key = await reader.get(KEYS, id);
  const row = key === undefined ? undefined : await reader.get(LOCKS, key);
  return row && lockOf(row);
}

/** The locks on a node and on its ancestors. */
export async function locksAlong(reader: Reader, source: string, path: Path): Promise<Lock[]> {
  const keys = path.pathsFromRoot().map((step) => lockKey(source, step));
  return (await reader.getMany(LOCKS, keys)).flatMap((row) => (row ? [lockOf(row)] : []));
}

/** The locks on a node and below it. */
export function locksWithin(reader: Reader, source: string, path: Path): Promise<Lock[]> {
  return withPrefix(reader, lockKey(source, path));
}

/** The locks on and below a node and all its same-name siblings. */
export function locksAmongSiblings(reader: Reader, source: string, path: Path): Promise<Lock[]> {
  const prefix = path.parent ? lockKey(source, path.parent) + nameKey(path.name) : keyOf(source);
  return withPrefix(reader, prefix);
}

/** Overwrites any lock on the same node, so that must be this lock or an expired one. */
export async function putLock(transaction: Transaction, lock: Lock): Promise<void> {
  const key = lockKey(lock.source, lock.path);
  const old = await transaction.get(LOCKS, key);
  if (old) transaction.delete(KEYS, old.id);
  else await addToCount(transaction, lock.source, 1);

  transaction.put(LOCKS, key, { ...lock, path: lock.path.toString() });
  transaction.put(KEYS, lock.id, key);
}

export async function deleteLock(transaction: Transaction, { id, source }: Lock): Promise<void> {
  const key = await transaction.get(KEYS, id);
  if (key === undefined) return;

  transaction.delete(LOCKS, key);
  transaction.delete(KEYS, id);
  await addToCount(transaction, source, -1);
}

/** Deletes some expired locks, and says whether more may be left. */
export async function sweepLocks(store: Store, now: number): Promise<boolean> {
  const expired: string[] = [];
  await store.read(async (snapshot) => {
    for await (const { row } of scan(snapshot, LOCKS)) {
      if (row.expires <= now && expired.push(row.id) === SWEPT_AT_ONCE) return;
    }
  });
  if (expired.length === 0) return false;

  await store.transact(async (transaction) => {
    for (const id of expired) {
      const lock = await lockWithId(transaction, id);
      if (lock && lock.expires <= now) await deleteLock(transaction, lock);
    }
  });
  return expired.length === SWEPT_AT_ONCE;
}

async function addToCount(transaction: Transaction, source: string, step: number): Promise<void> {
  const count = (await countLocks(transaction, source)) + step;
  if (count > 0) transaction.put(COUNTS, source, count);
  else transaction.delete(COUNTS, source);
}

async function withPrefix(reader: Reader, prefix: string): Promise<Lock[]> {
  return (await readAll(reader, LOCKS, { prefix })).map(({ row }) => lockOf(row));
}

function lockOf(row: LockRow): Lock {
  return { ...row, path: Path.parse(row.path) };
}

/** A step's index follows its name, so that same-name siblings lie together. */
function lockKey(source: string, path: Path): string {
  const steps = path.segments.map(({ name, index }) => `${nameKey(name)}${index.toString(36)}/`);
  return keyOf(source) + steps.join("");
}

function nameKey(name: string): string {
  return digest(name).slice(0, 11);
}
