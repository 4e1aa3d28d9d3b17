import { randomBytes } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import fc from "fast-check";
import { expect, it } from "vitest";
import { MAX_KEY_BYTES } from "../../../gateway/storage/store/keys.ts";
import { MAX_RECORD_BYTES } from "../../../gateway/storage/store/limits.ts";
import { scan } from "../../../gateway/storage/store/scan.ts";
import { type Store, table } from "../../../gateway/storage/store/store.ts";
import { compareText } from "../../../model/name.ts";
import { all, bytesOf, newFolder, openForTest, piecesOf } from "./folders.ts";

export const ROWS = table<unknown>("rows");
const COUNTS = table<number>("counts");

export const put = (store: Store, key, row) => store.transact(async (tx) => tx.put(ROWS, key, row));
export const get = (store: Store, key) => store.read((snapshot) => snapshot.get(ROWS, key));
export const count = (store: Store) => store.read((snapshot) => snapshot.get(COUNTS, "n"));

export function increment(store: Store, pause = 0) {
  return store.transact(async (tx) => {
    const next = ((await tx.get(COUNTS, "n")) ?? 0) + 1;
    if (pause) await setTimeout(pause);
    tx.put(COUNTS, "n", next);
    return next;
  });
}

function expectedRange(model: Map<string, unknown>, { prefix = "", after, before, reverse, limit }) {
  const keys = [...model.keys()]
    .filter((key) => key.startsWith(prefix))
    .filter((key) => after === undefined || compareText(key, after) > 0)
    .filter((key) => before === undefined || compareText(key, before) < 0)
    .sort(compareText);
  return (reverse ? keys.reverse() : keys).slice(0, limit).map((key) => ({ key, row: model.get(key) }));
}

/** What every kind of store must do. `newLocation` names a store that does not exist yet. */
export function storeSuite(newLocation: () => string) {
  const open = (location = newLocation()) => openForTest(location, newFolder());
  const openTwice = (location = newLocation()) => Promise.all([open(location), open(location)]);

  it("keeps what was committed across a restart, even if it was closed at once", async () => {
    const location = newLocation();
    const store = await open(location);
    const row = { text: "é\0😀\ud800", $set: { "a.b": [1, null] } };
    await Promise.all([put(store, "a", row), store.close()]);

    await expect(get(store, "a")).rejects.toMatchObject({ kind: "unavailable" });
    await expect(put(store, "a", 1)).rejects.toMatchObject({ kind: "unavailable" });
    expect(await get(await open(location), "a")).toEqual(row);
  });

  it("drops the writes of a transaction that throws, and keeps those grouped with it", async () => {
    const store = await open();
    const failing = () =>
      store.transact(async (tx) => {
        tx.put(ROWS, "a", "spoilt");
        tx.put(ROWS, "b", "spoilt");
        tx.delete(ROWS, "c");
        throw new Error("no");
      });
    const outcomes = await Promise.allSettled([
      put(store, "a", 1),
      put(store, "c", 3),
      failing(),
      put(store, "d", 4),
    ]);

    expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "fulfilled", "rejected", "fulfilled"]);
    const rows = await store.read((snapshot) => snapshot.getMany(ROWS, ["a", "b", "c", "d"]));
    expect(rows).toEqual([1, undefined, 3, 4]);
  });

  it("rolls back exactly the failed transactions of a group, however often each rewrites a record", async () => {
    const store = await open();
    const keys = ["a", "b", "c", "d", "e"];
    const write = fc.tuple(fc.constantFrom(...keys), fc.option(fc.nat()));
    const transactions = fc.array(fc.record({ writes: fc.array(write), fails: fc.boolean() }), {
      minLength: 2,
    });
    let model = new Map();

    const check = async (group) => {
      const running = group.map(({ writes, fails }) =>
        store.transact(async (tx) => {
          for (const [key, row] of writes)
            void (row === null ? tx.delete(ROWS, key) : tx.put(ROWS, key, row));
          await tx.range(ROWS, { limit: 1 });
          await tx.getMany(ROWS, keys);
          if (fails) throw new Error("no");
          return tx.getMany(ROWS, keys);
        }),
      );
      for (const [i, outcome] of (await Promise.allSettled(running)).entries()) {
        if (!group[i].fails) model = new Map([...model, ...group[i].writes]);
        const rows = keys.map((key) => model.get(key) ?? undefined);
        expect(outcome).toMatchObject(group[i].fails ? { status: "rejected" } : { value: rows });
      }
      const stored = await store.read((snapshot) => snapshot.getMany(ROWS, keys));
      expect(stored).toEqual(keys.map((key) => model.get(key) ?? undefined));
    };
    await fc.assert(fc.asyncProperty(transactions, check), { numRuns: 25, seed: 3, endOnFailure: true });
  });

  it("ends each range at its own long key, however many came before", async () => {
    const store = await open();
    const stem = "é".repeat(MAX_KEY_BYTES / 2 - 1);
    await store.transact((tx) => [..."abc"].forEach((last) => tx.put(ROWS, stem + last, last)));

    for (let i = 0; i < 20; i++) {
      const found = await store.read((snapshot) => snapshot.range(ROWS, { before: `${stem}c`, limit: 9 }));
      expect(found.map(({ row }) => row)).toEqual(["a", "b"]);
    }
  });

  it("reads ranges as a sorted map does, whether the writes are committed or not", async () => {
    const store = await open();
    const unit = fc.constantFrom("a", "b", "\0", "\u0001", "\ud7ff", "\uffff", "😀", "\u{10ffff}");
    const key = fc.string({ unit, maxLength: 3 });
    const bound = fc.option(key, { nil: undefined });
    const range = fc.record({
      prefix: fc.string({ unit, maxLength: 1 }),
      after: bound,
      before: bound,
      reverse: fc.boolean(),
      limit: fc.nat(12),
    });
    const step = fc.record({ writes: fc.array(fc.tuple(key, fc.option(fc.nat(), { freq: 2 }))), range });
    const model = new Map();

    const check = async (steps) => {
      const running = steps.map(async ({ writes, range }) => {
        for (const [key, row] of writes) void (row === null ? model.delete(key) : model.set(key, row));
        const expected = expectedRange(model, range);
        const found = await store.transact((tx) => {
          for (const [key, row] of writes)
            void (row === null ? tx.delete(ROWS, key) : tx.put(ROWS, key, row));
          return tx.range(ROWS, range);
        });
        expect(found).toEqual(expected);
      });
      await Promise.all(running);
      for (const { range } of steps) {
        expect(await store.read((snapshot) => snapshot.range(ROWS, range))).toEqual(
          expectedRange(model, range),
        );
      }
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 1 }), check), {
      numRuns: 40,
      endOnFailure: true,
    });
  });

  it("orders thousands of uncommitted writes in both directions", async () => {
    const store = await open();
    const keys = Array.from({ length: 3000 }, (_, i) => String((i * 7919) % 3001));
    const [forward, backward] = await store.transact(async (tx) => {
      for (const key of keys) tx.put(ROWS, key, 0);
      return [await all(scan(tx, ROWS)), await tx.range(ROWS, { reverse: true, limit: 5000 })];
    });

    expect(forward.map(({ key }) => key)).toEqual(keys.sort());
    expect(backward.reverse()).toEqual(forward);
  });

  it("keeps a snapshot as it was while others commit", async () => {
    const [store, other] = await openTwice();
    await put(store, "a", 1);

    await store.read(async (snapshot) => {
      await put(store, "a", 2);
      await put(other, "b", 2);
      expect(await get(store, "b")).toBe(2);
      expect(await snapshot.getMany(ROWS, ["a", "b"])).toEqual([1, undefined]);
      expect(await snapshot.range(ROWS, { limit: 9 })).toEqual([{ key: "a", row: 1 }]);
    });
  });

  it("refuses a transaction that is used after its end", async () => {
    const leaked = await (await open()).transact(async (tx) => tx);
    expect(() => leaked.put(ROWS, "a", 1)).toThrow(/after its end/);
    await expect(leaked.get(ROWS, "a")).rejects.toThrow(/after its end/);
  });

  it("lists its tables", async () => {
    const store = await open();
    const names = ["a", "a.b", "ab", "z"];
    await store.transact(async (tx) => {
      for (const name of names) for (const key of ["", "😀"]) tx.put(table(name), key, 1);
    });
    expect(await store.read((snapshot) => snapshot.tables())).toEqual(names.map(table));
  });

  it("takes keys and records up to their limits, and refuses larger ones", async () => {
    const store = await open();
    const key = "é".repeat(MAX_KEY_BYTES / 2);
    const row = "x".repeat(MAX_RECORD_BYTES - 2);
    await store.transact(async (tx) => [key, "other"].forEach((each) => tx.put(ROWS, each, row)));

    const found = await store.read((snapshot) => snapshot.range(ROWS, { limit: 3 }));
    expect(found.map((entry) => entry.row === row)).toEqual([true, true]);
    expect(await store.read((snapshot) => snapshot.range(ROWS, { after: key, limit: 1 }))).toEqual([]);
    await expect(put(store, `${key}x`, 1)).rejects.toMatchObject({ kind: "exhausted" });
    await expect(put(store, "a", `${row}x`)).rejects.toMatchObject({ kind: "exhausted" });
    await expect(put(store, "\ud800", 1)).rejects.toMatchObject({ kind: "invalid" });
  });

  it("gives each of two racing instances' transactions its own count", async () => {
    const stores = await openTwice();
    const client = async (store) => {
      const seen = [];
      for (let i = 0; i < 15; i++) seen.push(await increment(store));
      return seen;
    };
    const seen = await Promise.all(Array.from({ length: 20 }, (_, i) => client(stores[i % 2])));

    expect(seen.flat().sort((a, b) => a - b)).toEqual(Array.from({ length: 300 }, (_, i) => i + 1));
    expect(await Promise.all(stores.map(count))).toEqual([300, 300]);
  });

  it("lets a slow transaction through while another instance commits without pause", async () => {
    const [slow, busy] = await openTwice();
    let isDone = false;
    let commits = 0;
    const client = async () => {
      for (; !isDone; commits++) await increment(busy);
    };
    const clients = Promise.all([client(), client(), client()]);

    await increment(slow, 200);
    isDone = true;
    await clients;
    expect(await count(slow)).toBe(commits + 1);
  });

  it("shows another instance's commit at once, to reads and to transactions that only read", async () => {
    const [one, other] = await openTwice();
    for (let i = 0; i < 10; i++) {
      await put(one, "a", i);
      expect(await (i % 2 ? get(other, "a") : other.transact((tx) => tx.get(ROWS, "a")))).toBe(i);
    }
  });

  it("tells followers of another instance's commits", async () => {
    const [one, other] = await openTwice();
    let seen;
    other.follow({ changed: async () => (seen = await get(other, "a").catch(() => seen)), lost() {} });

    for (const row of [1, 2]) {
      await put(one, "a", row);
      await expect.poll(() => seen).toBe(row);
    }
  });

  it("writes, reads in ranges, lists and deletes blobs", async () => {
    const [{ blobs }, other] = await openTwice();
    const data = randomBytes(700_000);
    expect(await blobs.write("one", piecesOf(data.subarray(0, 5), data.subarray(5)))).toBe(data.length);
    expect(await blobs.write("empty", piecesOf())).toBe(0);

    for (const [offset, length] of [[261_000, 300_000], [0], [699_999, 9], [700_000], [800_000], [3, 0]]) {
      const expected = data.subarray(offset, length === undefined ? undefined : offset + length);
      expect((await bytesOf(other.blobs.read("one", { offset, length }))).equals(expected)).toBe(true);
    }
    expect(await bytesOf(blobs.read("empty", { offset: 0 }))).toHaveLength(0);
    expect((await all(blobs.list())).map(({ id }) => id).sort()).toEqual(["empty", "one"]);

    await blobs.delete("one");
    await blobs.delete("one");
    await expect(bytesOf(blobs.read("one", { offset: 0 }))).rejects.toMatchObject({ kind: "not-found" });
  });

  it("keeps nothing of a blob whose bytes fail, or whose id is a path", async () => {
    const { blobs } = await open();
    await expect(blobs.write("cut", piecesOf(randomBytes(600_000), new Error("cut off")))).rejects.toThrow(
      "cut off",
    );
    await expect(blobs.write("../out", piecesOf("a"))).rejects.toMatchObject({ kind: "invalid" });
    expect(await all(blobs.list())).toEqual([]);
  });
}
