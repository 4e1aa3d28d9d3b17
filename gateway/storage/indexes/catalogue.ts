import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { GraftwayError } from "../../../model/error.js";
import { printName } from "../../../model/query/print.js";
import { recordIn } from "../repository/nodes.js";
import { readProperties } from "../repository/properties.js";
import { NODES, recordsOf } from "../repository/tables.js";
import { storedNodeOf } from "../repository/tree-reader.js";
import { firstKeyPart, keyOf } from "../store/keys.js";
import { deleteBatch, readAll } from "../store/scan.js";
import { StampedCache } from "../store/stamped-cache.js";
import { type Reader, table, type Transaction } from "../store/store.js";
import { ENTRIES, type FieldIndex, updateEntries } from "./entries.js";

export const MAX_INDEXES = 64;
const NODES_PER_STEP = 500;
/** Characters of the indexed property after which a step ends early. */
const LENGTH_PER_STEP = 256 * 1024;
const DELETIONS_PER_STEP = 2000;

export interface DeclaredIndex extends FieldIndex {
  readonly field: { readonly kind: "property"; readonly names: readonly string[] };
  /** Commits keep it up from the start, but queries use it only once the older nodes are in it too. */
  readonly isReady: boolean;
}

/** By id. */
const DEFINITIONS = table<DeclaredIndex>("index.definitions");

/** How far the nodes that are older than an index have been read. */
interface BuildProgress {
  readonly nodesRead: number;
  /** Keys of stored nodes, in all workspaces. */
  readonly after: string;
  readonly before: string;
}

/** By the index's id. */
export const BUILDS = table<BuildProgress>("index.builds");
/** By id: deleted indexes that still have entries. */
const DISCARDED = table<true>("index.discarded");

/** The declared indexes, from their creation through their build to their end. */
export class Catalogue {
  readonly #definitions = new StampedCache("indexes", readDefinitions);

  at(reader: Reader): Awaitable<readonly DeclaredIndex[]> {
    return this.#definitions.at(reader);
  }

  /** An index that exists already is left as it is. */
  async add(transaction: Transaction, names: readonly string[]): Promise<DeclaredIndex> {
    const known = await this.#find(transaction, names);
    if (known) return known;
    if ((await this.at(transaction)).length >= MAX_INDEXES) {
      throw new GraftwayError("exhausted", `A store may have ${MAX_INDEXES} indexes. Delete one first.`);
    }

    const id = randomBytes(6).toString("base64url");
    // Only the nodes that exist now need a build. A node that comes later is indexed by its own commit.
    const [last] = await transaction.range(NODES, { reverse: true, limit: 1 });
    if (last) transaction.put(BUILDS, id, { nodesRead: 0, after: "", before: `${last.key}\0` });
    return this.#save(transaction, { id, field: { kind: "property", names }, isReady: !last });
  }

  async remove(transaction: Transaction, names: readonly string[]): Promise<void> {
    const index = await this.#find(transaction, names);
    if (!index) throw new GraftwayError("not-found", `There is no index on ${printProperty(names)}.`);

    transaction.delete(DEFINITIONS, index.id);
    transaction.delete(BUILDS, index.id);
    transaction.put(DISCARDED, index.id, true);
    this.#definitions.touch(transaction);
  }

  async hasWork(reader: Reader): Promise<boolean> {
    const isBuilding = (await this.at(reader)).some(({ isReady }) => !isReady);
    return isBuilding || (await reader.range(DISCARDED, { limit: 1 })).length > 0;
  }

  /** Does a bounded piece of a build or of an erasure. Says whether there was any to do. */
  async step(transaction: Transaction): Promise<boolean> {
    const index = (await this.at(transaction)).find(({ isReady }) => !isReady);
    const build = index && (await transaction.get(BUILDS, index.id));
    if (!build) return eraseDiscarded(transaction);

    const next = await continueBuild(transaction, index, build);
    if (next) {
      transaction.put(BUILDS, index.id, next);
    } else {
      transaction.delete(BUILDS, index.id);
      this.#save(transaction, { ...index, isReady: true });
    }
    return true;
  }

  async #find(reader: Reader, names: readonly string[]): Promise<DeclaredIndex | undefined> {
    return (await this.at(reader)).find(({ field }) => isDeepStrictEqual(field.names, names));
  }

  #save(transaction: Transaction, index: DeclaredIndex): DeclaredIndex {
    transaction.put(DEFINITIONS, index.id, index);
    this.#definitions.touch(transaction);
    return index;
  }
}

export async function readDefinitions(reader: Reader): Promise<DeclaredIndex[]> {
  return (await readAll(reader, DEFINITIONS)).map(({ row }) => row);
}

export function printProperty(names: readonly string[]): string {
  return names.map(printName).join(".");
}

/** Indexes the next nodes. Undefined once there are no more. */
async function continueBuild(
  transaction: Transaction,
  index: DeclaredIndex,
  build: BuildProgress,
): Promise<BuildProgress | undefined> {
  const [top = ""] = index.field.names;
  let { nodesRead, after } = build;
  let length = 0;

  const entries = await transaction.range(NODES, { after, before: build.before, limit: NODES_PER_STEP });
  for (const entry of entries) {
    if (length > LENGTH_PER_STEP) return { ...build, nodesRead, after };
    [nodesRead, after] = [nodesRead + 1, entry.key];

    const space = recordsOf(transaction, firstKeyPart(entry.key));
    const { ref, row } = recordIn(space, entry);
    if (!Object.hasOwn(row.properties, top)) continue;

    const large = row.large?.filter(([name]) => name === top);
    const node = { ref, row: { ...row, large } };
    const stored = storedNodeOf(node, await readProperties(space, node));
    updateEntries(transaction, index, space.workspace, [{ ref, after: stored }]);
    length += large?.[0]?.[1] ?? JSON.stringify(row.properties[top]).length;
  }
  return entries.length < NODES_PER_STEP ? undefined : { ...build, nodesRead, after };
}

/** Erases some entries of a deleted index. Says whether there was one. */
async function eraseDiscarded(transaction: Transaction): Promise<boolean> {
  const [index] = await transaction.range(DISCARDED, { limit: 1 });
  if (!index) return false;

  const range = { prefix: keyOf(index.key), limit: DELETIONS_PER_STEP };
  if (await deleteBatch(transaction, ENTRIES, range)) transaction.delete(DISCARDED, index.key);
  return true;
}
