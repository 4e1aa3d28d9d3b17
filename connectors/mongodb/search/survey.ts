import { isDeepStrictEqual } from "node:util";
import type { Collection } from "mongodb";
import { type Index, listIndexes, type Lists, listsIn } from "./indexes.js";

/** What a collection's indexes say, just now, of some of its fields. */
export interface Survey {
  readonly indexes: readonly Index[];
  readonly lists: ReadonlyMap<string, Lists>;
}

export const NO_SURVEY: Survey = { indexes: [], lists: new Map() };

const lastSeen = new WeakMap<Collection, readonly Index[]>();

/**
 * The indexes that were there last time are asked while the list of indexes is still on its way, which saves a
 * round trip. Their answer counts only if that list turns out to be the same.
 */
export async function survey(
  collection: Collection,
  keys: readonly string[],
  signal: AbortSignal,
): Promise<Survey> {
  if (keys.length === 0) return NO_SURVEY;

  async function listsBy(indexes: readonly Index[]): Promise<Survey["lists"]> {
    const lists = new Map<string, Lists>();
    for (const key of keys) {
      const found = await listsIn(collection, indexes, key, signal);
      if (found) lists.set(key, found);
    }
    return lists;
  }

  const expected = lastSeen.get(collection);
  const [indexes, early] = await Promise.all([
    listIndexes(collection, signal),
    expected && listsBy(expected).catch(() => undefined),
  ]);
  lastSeen.set(collection, indexes);

  const lists = early && isDeepStrictEqual(indexes, expected) ? early : await listsBy(indexes);
  return { indexes, lists };
}
