import { describe, expect, it } from "vitest";
import { Catalogue, MAX_INDEXES } from "../../../gateway/storage/indexes/catalogue.ts";
import { MAX_ELEMENTS } from "../../../gateway/storage/indexes/entries.ts";
import { flush } from "../../../gateway/storage/indexes/text/flush.ts";
import { Merger } from "../../../gateway/storage/indexes/text/merge.ts";
import { manifestOf } from "../../../gateway/storage/indexes/text/tables.ts";
import { create, patch, recordCounts, remove, times } from "../repository/setup.ts";
import { all, newFolder, openForTest } from "../store/folders.ts";
import { admin, compare, field, indexed, pathsOf, text } from "./setup.ts";

const isEven = compare(field("parity"), "=", 0);
const numbered = (count) => times(count, (i) => create(`/n${i}`, { parity: i % 2, note: `common word${i}` }));
const segmentsOf = async (store) =>
  (await store.read((snapshot) => manifestOf(snapshot, "default"))).segments;

describe("a declared index", { timeout: 60_000 }, () => {
  it("is built in steps beside commits, across a restart, and is used only when complete", async () => {
    const folder = newFolder();
    const first = await indexed(await openForTest(folder));
    await first.write(...numbered(1100));
    await first.declared.create(admin, "parity");
    await first.store.transact((transaction) => new Catalogue().step(transaction));

    expect(await first.declared.list(admin)).toEqual([
      { property: "parity", isReady: false, nodesRead: 500 },
    ]);
    expect(await first.search(isEven)).toBeUndefined();
    await first.write(
      ...times(1100, (i) => patch(`/n${i}`, { parity: i < 3 ? 0 : 1 })),
      create("/z", { parity: 0 }),
    );
    await first.store.close();

    const second = await indexed(await openForTest(folder));
    await second.settle();
    expect(await second.find(isEven)).toEqual(["/n0", "/n1", "/n2", "/z"]);
    expect((await recordCounts(second.store))["index.entries"]).toBe(2 * 1101);
  });

  it("is kept up by a gateway other than the one that declared it", async () => {
    const first = await indexed();
    const second = await indexed(first.store);
    await second.write(create("/early", { parity: 0 }));
    await first.declared.create(admin, "parity");
    await second.write(create("/late", { parity: 0 }));

    await Promise.all([first.settle(), second.settle()]);
    expect(await first.find(isEven)).toEqual(["/early", "/late"]);
  });

  it("fails a search that it is deleted under, and leaves no entries", async () => {
    const { declared, write, search, settle, store } = await indexed();
    await declared.create(admin, "parity");
    await write(...numbered(10));
    const { matches } = await search(isEven);

    await declared.delete(admin, "parity");
    await settle();
    await expect(all(matches)).rejects.toMatchObject({ kind: "conflict" });
    expect((await recordCounts(store))["index.entries"]).toBe(10);
  });

  it("finds an element of a very long list, at the cost of two entries", async () => {
    const { declared, write, find, store } = await indexed();
    await declared.create(admin, "parity");
    await write(create("/long", { parity: times(MAX_ELEMENTS + 1, (i) => i) }));

    expect(await find(compare(field("parity"), "=", MAX_ELEMENTS))).toEqual(["/long"]);
    expect(await find(compare(field("parity"), "=", -1))).toEqual([]);
    expect((await recordCounts(store))["index.entries"]).toBe(3);
  });

  it("is refused past the limit", async () => {
    const { declared } = await indexed();
    await Promise.all(times(MAX_INDEXES, (i) => declared.create(admin, `p${i}`)));
    await expect(declared.create(admin, "more")).rejects.toMatchObject({ kind: "exhausted" });
  });

  it("takes admin access to create, list and delete", async () => {
    const { declared } = await indexed();
    const writer = { ...admin, caller: { ...admin.caller, may: (permission) => permission === "write" } };
    for (const method of ["create", "list", "delete"])
      await expect(declared[method](writer, "a")).rejects.toMatchObject({ kind: "forbidden" });
  });
});

describe("the full-text index", { timeout: 60_000 }, () => {
  it("costs a commit one record, however many words it has", async () => {
    const { write, store, find } = await indexed();
    await write(create("/book", { text: times(30_000, (i) => `w${i}`).join(" ") }));

    const counts = Object.entries(await recordCounts(store)).filter(([name]) => name.startsWith("index."));
    expect(Object.fromEntries(counts)).toEqual({ "index.entries": 1, "index.text.pending": 1 });
    expect(await find(text("w29999"))).toEqual(["/book"]);
  });

  it("finds every word at each step of a long merge, and drops those of removed nodes", async () => {
    const { write, store, find } = await indexed();
    const words = (book) => times(12_000, (i) => `w${(i * 5 + book).toString(36)}`).join(" ");
    for (const book of [0, 1, 2, 3, 4]) {
      await write(create(`/b${book}`, { text: `${words(book)} shared` }));
      await flush(store, "default");
    }
    await write(remove("/b1"));
    await flush(store, "default");
    const sizeBefore = (await segmentsOf(store)).reduce((sum, { size }) => sum + size, 0);

    let steps = 0;
    while (await new Merger(store).step("default")) {
      const number = 5 * ((++steps * 3571) % 12_000) + 2;
      expect(await find(text(`w${number.toString(36)}`))).toEqual(["/b2"]);
      expect(await find(text("shared"))).toEqual(["/b0", "/b2", "/b3", "/b4"]);
    }
    const segments = await segmentsOf(store);
    expect(steps).toBeGreaterThan(2);
    expect(segments).toMatchObject([{ nodes: 4, dead: 0 }]);
    expect(segments[0].size).toBeLessThan(sizeBefore * 0.85);
  });

  it("keeps few segments", async () => {
    const { write, store, settle, find } = await indexed();
    for (const operation of numbered(50)) {
      await write(operation);
      await settle();
    }
    expect((await segmentsOf(store)).length).toBeLessThan(10);
    expect(await find(text("common"))).toHaveLength(50);
  });

  it("keeps a change that is made while the node's words are read", async () => {
    const { write, store, settle, find } = await indexed();
    await write(create("/a", { note: "old" }));
    const interrupted = {
      read: (work) => store.read(work).finally(() => write(patch("/a", { note: "new" }))),
      transact: (work) => store.transact(work),
    };
    await flush(interrupted, "default");
    await settle();
    expect(await find(text("new"))).toEqual(["/a"]);
  });

  it("misses no node that is changed and folded during a search", async () => {
    const { write, settle, search } = await indexed();
    await write(...numbered(600));
    await settle();

    const found = [];
    for await (const match of (await search(text("common"))).matches) {
      if (found.push(match) > 1) continue;
      await write(...times(600, (i) => patch(`/n${i}`, { seen: true })));
      await settle();
    }
    expect(pathsOf(found)).toEqual(times(600, (i) => `/n${i}`).sort());
  });
});

it(
  "gives way to a burst of commits, but not for ever, and finds the words meanwhile",
  { timeout: 60_000 },
  async () => {
    const { store, indexes, write, find } = await indexed();
    const flushed = [];
    for (let round = 0; round < 10; round++) {
      await write(...times(2000, (i) => create(`/r${round}-${i}`, i === 0 ? { note: "needle" } : {})));
      expect(await indexes.maintenance.run()).toBe(true);
      flushed.push((await segmentsOf(store)).length > 0);
    }
    expect(flushed).toEqual([...times(9, () => false), true]);
    expect(await find(text("needle"))).toHaveLength(10);
  },
);
