import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { GraftwayError } from "../../../model/error.js";
import { StampedCache } from "../store/stamped-cache.js";
import type { Reader, Transaction } from "../store/store.js";
import { BUILDS, continueBuild, DISCARDED, eraseDiscarded, firstBuild } from "./builds.js";
import {
  type DeclaredIndex,
  DEFINITIONS,
  MAX_INDEXES,
  printProperty,
  readDefinitions,
} from "./definitions.js";

/** The declared indexes, from their creation through their build to their end. */
export class Catalogue {
  readonly #definitions = new StampedCache("indexes", readDefinitions);

  at(reader: Reader): Promise<readonly DeclaredIndex[]> {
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
    const build = await firstBuild(transaction);
    if (build) transaction.put(BUILDS, id, build);
    return this.#save(transaction, { id, field: { kind: "property", names }, isReady: !build });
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
