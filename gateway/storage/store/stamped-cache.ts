import { randomUUID } from "node:crypto";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { andThen } from "../../base/waiting.js";
import { type Reader, table, type Transaction } from "./store.js";

const STAMPS = table<string>("stamps");

/**
 * Caches a value that is built from many records and seldom changes. Each change writes a new stamp, so one read
 * tells whether the cached value is the one that a reader would see. Stamps are random, so a rolled-back
 * transaction's stamp is never used again.
 */
export class StampedCache<Value> {
  #known: { readonly stamp: string | undefined; readonly value: Value } | undefined;

  constructor(
    private readonly name: string,
    private readonly load: (reader: Reader) => Promise<Value>,
  ) {}

  at(reader: Reader): Awaitable<Value> {
    return andThen(reader.get(STAMPS, this.name), (stamp) =>
      this.#known && this.#known.stamp === stamp ? this.#known.value : this.#reload(reader),
    );
  }

  async #reload(reader: Reader): Promise<Value> {
    while (true) {
      const stamp = await reader.get(STAMPS, this.name);
      if (this.#known && this.#known.stamp === stamp) return this.#known.value;

      // The reader need not be a snapshot, so the records may change while they are read.
      const value = await this.load(reader);
      if (stamp !== (await reader.get(STAMPS, this.name))) continue;
      this.#known = { stamp, value };
      return value;
    }
  }

  /** Call it after changing the records. */
  touch(transaction: Transaction): void {
    transaction.put(STAMPS, this.name, randomUUID());
  }
}
