import { randomBytes } from "node:crypto";
import { describe, expect, it } from "vitest";
import { Repository } from "../../../gateway/storage/repository/repository.ts";
import { NODES, recordsOf } from "../../../gateway/storage/repository/tables.ts";
import { Binary } from "../../../model/binary.ts";
import { manualClock } from "../../support/manual-clock.ts";
import { all, bytesOf, newFolder, openForTest, piecesOf } from "../store/folders.ts";
import {
  at,
  childrenOf,
  create,
  GRACE,
  move,
  patch,
  recordCounts,
  remove,
  setUp,
  signal,
  times,
} from "./setup.ts";

const ID = "3f2a6c1e-7b1d-4c55-9e0a-2d1f5b8c9a70";
const WHOLE = { offset: 0 };
const upload = (data) => new Binary({ open: () => piecesOf(data) });
const bigTree = (top) => [
  create(top),
  ...times(300, (i) => create(`${top}/${i}`)),
  create(`${top}/299/deep`, {}, { id: ID }),
];

describe("ids, versions and workspaces", () => {
  it("gives every workspace a root of the same id, and lets them share other ids", async () => {
    const { store, repository, write, get, locate } = await setUp();
    const other = repository.connector("other");
    await write(create("/a", {}, { id: ID }));
    await other.write([create("/b", {}, { id: ID })], signal);

    expect((await other.get(at("/"), signal)).id).toBe((await get("/")).id);
    expect([await locate(ID), String(await other.locate(ID, signal)), await get("/b")]).toEqual([
      "/a",
      "/b",
      undefined,
    ]);
    expect(await store.read((snapshot) => repository.workspaces(snapshot))).toEqual(["default", "other"]);

    await store.transact((transaction) => repository.drop(transaction, "other"));
    expect([await other.locate(ID, signal), await childrenOf(other, at("/"))]).toEqual([undefined, []]);
    await repository.purge();
    expect(await store.read((snapshot) => repository.workspaces(snapshot))).toEqual(["default"]);
  });

  it("makes UUIDs, and refuses an id that is taken or malformed", async () => {
    const { write, get, locate } = await setUp();
    const [{ document }] = await write(create("/a"));
    expect(document.id).toMatch(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);

    for (const id of [document.id, (await get("/")).id]) {
      await expect(write(create("/b", {}, { id }))).rejects.toMatchObject({ kind: "already-exists" });
    }
    for (const id of ["", "a/b", "\ud800", "x".repeat(5000)]) {
      await expect(write(create("/b", {}, { id }))).rejects.toMatchObject({ kind: "invalid" });
      expect(await locate(id)).toBeUndefined();
    }
  });

  it("never repeats a version for an id, and leaves a parent's alone", async () => {
    const { write, get } = await setUp();
    const again = create("/p/a", {}, { id: ID });
    const [parent, ...results] = await write(
      create("/p"),
      again,
      patch("/p/a"),
      move("/p/a", "/p/b"),
      remove("/p/b"),
      again,
      patch("/p/a"),
    );

    expect(new Set(results.flatMap(({ document }) => document?.version ?? [])).size).toBe(5);
    expect((await get("/p")).version).toBe(parent.document.version);
  });

  it("refuses a move that would take a descendant past the deepest path", async () => {
    const { write } = await setUp();
    await write(
      ...times(255, (i) => create("/a".repeat(i + 1))),
      create("/b"),
      create("/c"),
      move("/a", "/b/a"),
    );
    await expect(write(move("/b", "/c/b"))).rejects.toMatchObject({ kind: "exhausted" });
  });

  it("reads a transaction's own writes, binaries too, and shows them to nobody else", async () => {
    const { store, repository, get } = await setUp();
    const data = randomBytes(200_000);
    const abandoned = store.transact(async (transaction) => {
      await repository
        .within(transaction, "default")
        .write([create("/a", { file: new Binary({ data }) })], signal);
      const bytes = await repository.reading(transaction, "default").read(at("/a"), "file", WHOLE, signal);
      expect([(await bytesOf(bytes)).equals(data), await get("/a")]).toEqual([true, undefined]);
      throw new Error("abandoned");
    });

    await expect(abandoned).rejects.toThrow("abandoned");
    expect(await recordCounts(store)).toEqual({});
  });
});

describe("large values", () => {
  it("keeps a string larger than any record out of its node, and cuts pages of them short", async () => {
    const { store, tree, write, get } = await setUp();
    const text = `x${"😀".repeat(4_300_000)}`;
    await write(create("/a", { nested: { text } }), patch("/a", { n: 1 }), create("/b"));

    expect((await get("/a")).properties.nested.text === text).toBe(true);
    expect(
      JSON.stringify(await store.read((snapshot) => snapshot.range(NODES, { limit: 9 }))).length,
    ).toBeLessThan(1000);
    const page = await tree.list(at("/"), { limit: 9 }, signal);
    const rest = await tree.list(at("/"), { limit: 9, token: page.next }, signal);
    expect([page, rest].map(({ children }) => children.map(({ name }) => name))).toEqual([["a"], ["b"]]);

    await write(patch("/a", { nested: 1 }));
    expect(await recordCounts(store)).not.toHaveProperty(["tree.large"]);
  });

  it("shares content between copies, counts nested binaries, and frees it with the last use", async () => {
    const { store, clock, binaries, tree, write, get } = await setUp();
    const data = randomBytes(100_000);
    const collected = async () => (clock.advance(GRACE), (await binaries.collect()).contents);

    await write(create("/a", { list: [{ file: upload(data) }] }));
    const [{ file }] = (await get("/a")).properties.list;
    expect([file.size, file.hasBytes, await collected()]).toEqual([data.length, false, 0]);

    await write(
      create("/copy", { file: new Binary({ sha256: file.sha256 }) }),
      patch("/copy", { file }),
      remove("/a"),
    );
    expect(await collected()).toBe(0);
    expect((await bytesOf(await tree.read(at("/copy"), "file", WHOLE, signal))).equals(data)).toBe(true);

    await write(patch("/copy", {}, { unset: ["file"] }));
    expect([await collected(), await all(store.blobs.list())]).toEqual([1, []]);
    await expect(write(create("/late", { file }))).rejects.toThrow(/does not hold the bytes/);
  });
});

describe("removing a large subtree", () => {
  it("hides it at once, frees its ids, and purges it after a restart", async () => {
    const folder = newFolder();
    const first = await setUp({ store: await openForTest(folder) });
    await first.write(...bigTree("/big"), remove("/big"));
    expect([await first.get("/big"), await first.locate(ID)]).toEqual([undefined, undefined]);
    await first.write(create("/again", {}, { id: ID }));
    expect((await recordCounts(first.store))["tree.nodes"]).toBeGreaterThan(200);
    await first.store.close();

    const { store, clock, repository, locate } = await setUp({ store: await openForTest(folder) });
    repository.start();
    clock.advance(60_000);
    await expect
      .poll(() => recordCounts(store))
      .toEqual({ "tree.nodes": 1, "tree.children": 1, "tree.names": 1 });
    expect(await locate(ID)).toBe("/again");
    await repository.close();
  });
});

describe("a draft", () => {
  it("is found by nobody until it is attached", async () => {
    const { store, clock, repository, write, get, locate } = await setUp();
    const draft = await repository.draft("default");
    await draft.connector.write(bigTree("/top"), signal);
    await draft.connector.write([create("/left-over")], signal);
    await write(create("/here"));
    clock.advance(GRACE);
    await draft.connector.write([patch("/top", { n: 1 })], signal);
    await repository.purge();
    expect([await get("/top"), await locate(ID), String(await draft.connector.locate(ID, signal))]).toEqual([
      undefined,
      undefined,
      "/top/299/deep",
    ]);

    const { path } = await store.transact((transaction) =>
      draft.attach(transaction, at("/top"), at("/here"), { sibling: true }),
    );
    await draft.close();
    await repository.purge();
    expect([String(path), await locate(ID)]).toEqual(["/here[2]", "/here[2]/299/deep"]);
    expect((await recordCounts(store))["tree.nodes"]).toBe(303);
  });

  it.each(["before", "after"])(
    "is attached only in place of a node that took one of its ids %s it",
    async (when) => {
      const { store, repository, write, locate } = await setUp();
      const draft = await repository.draft("default");
      const steps = [
        () => write(create("/old", {}, { id: ID })),
        () => draft.connector.write([create("/new", {}, { id: ID })], signal),
      ];
      for (const step of when === "before" ? steps : steps.reverse()) await step();

      const attachAfter = (...operations) =>
        store.transact(async (transaction) => {
          await repository.within(transaction, "default").write(operations, signal);
          await draft.attach(transaction, at("/new"), at("/new"));
        });
      await expect(attachAfter()).rejects.toMatchObject({ kind: "already-exists" });
      expect(await locate(ID)).toBe("/old");
      await attachAfter(remove("/old"));
      expect(await locate(ID)).toBe("/new");
    },
  );

  it("can replace a workspace's whole tree", async () => {
    const { store, repository, write, get, locate } = await setUp();
    await write(...bigTree("/old"));
    const draft = await repository.draft("default");
    await draft.connector.write([patch("/", { title: "new" }), create("/new", {}, { id: ID })], signal);

    await store.transact((transaction) => draft.replaceTree(transaction));
    await draft.close();
    await repository.purge();
    expect([(await get("/")).properties, await locate(ID)]).toEqual([{ title: "new" }, "/new"]);
    expect(await recordCounts(store)).toEqual({ "tree.nodes": 2, "tree.children": 1, "tree.names": 1 });
  });

  it("is purged once its gateway has stopped, and cannot be taken up again", async () => {
    const { store, clock, binaries, repository } = await setUp();
    const draft = await new Repository({ store, binaries, clock: manualClock() }).draft("default");
    await draft.connector.write(bigTree("/top"), signal);

    clock.advance(GRACE);
    await repository.purge();
    expect(await recordCounts(store)).toEqual({});
    await expect(draft.connector.write([create("/more")], signal)).rejects.toThrow(/discarded/);
  });
});

describe("an indexer", () => {
  it("scans stored nodes, resolves those in the tree, and answers searches", async () => {
    const indexer = {
      update() {},
      search: (searched) =>
        searched.read(async (tree) => {
          const { prefix } = recordsOf(tree.reader, "default");
          const stored = await tree.reader.range(NODES, { prefix, limit: 1000 });
          return { stored, matches: await tree.resolve(stored.map(({ key }) => key.slice(prefix.length))) };
        }),
    };
    const { tree, write } = await setUp({ indexers: [indexer] });
    await write(...bigTree("/gone"), remove("/gone"), create("/a"), create("/a/b", { n: 1 }));

    const { stored, matches } = await tree.search({}, signal);
    expect(stored.length).toBeGreaterThan(200);
    const found = matches.filter(Boolean).map(({ path, document }) => [String(path), document.properties]);
    expect(Object.fromEntries(found)).toEqual({ "/a": {}, "/a/b": { n: 1 } });
  });
});
