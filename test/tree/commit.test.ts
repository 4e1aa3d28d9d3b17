import fs from "node:fs";
import { join } from "node:path";
import { Decimal128, Double, Int32, Long, ObjectId } from "mongodb";
import { describe, expect, it } from "vitest";
import { decimal } from "../../model/scalar.js";
import {
  all,
  files,
  folderWith,
  gate,
  kindOf,
  KINDS,
  memory,
  names,
  open,
  openWritable,
  outcome,
  plugin,
  propertiesAt,
  text,
  useMongo,
} from "../support/setup.js";

const mongo = useMongo();
const create = (path, properties = {}, more = {}) => ({ op: "create", path, properties, ...more });

describe.each(KINDS)("a commit to %s", (kind) => {
  it("creates, patches, moves and removes, by path or key, and is read back through an alias", async () => {
    const { client } = await openWritable(kind, mongo);
    await client.create("/at/a", { keep: "k", drop: 1, n: 1, price: decimal("1.10"), tags: ["x", "y", "x"] });
    const { key } = await client.get("/alias/a");

    const { etag } = await client.update(
      { key },
      {
        set: { added: true },
        unset: ["drop"],
        addToList: { tags: ["z"], fresh: [1] },
        removeFromList: { tags: ["x"] },
        increment: { n: 2, price: 1, count: 1 },
        addMixins: ["mix:title"],
      },
    );
    const node = await client.get("/alias/a");
    expect(node).toMatchObject({ etag, mixinTypes: ["mix:title"] });
    const expected = {
      keep: "k",
      added: true,
      n: 3,
      price: decimal("2.10"),
      count: 1,
      tags: ["y", "z"],
      fresh: [1],
    };
    expect({ ...node.properties, _id: undefined }).toEqual(expected);

    const moved = await client.move("/alias/a", "/at/b");
    expect(await client.get(moved)).toMatchObject({ path: "/at/b", etag: moved.etag, properties: expected });
    await client.remove("/alias/b");
    expect(await names(client, "/at")).toEqual([]);
  });

  it("applies nothing under an old etag", async () => {
    const { client } = await openWritable(kind, mongo);
    const { etag } = await client.create("/at/a", { n: 1 });
    await client.update("/at/a", { set: { n: 2 }, etag });

    const attempts = [
      { op: "update", set: { n: 3 } },
      { op: "move", to: "/at/b" },
      { op: "copy", to: "/at/b" },
      { op: "remove" },
    ];
    for (const attempt of attempts) {
      expect(await kindOf(client.commit([{ ...attempt, path: "/at/a", etag }]))).toBe("conflict");
    }
    expect([await names(client, "/at"), (await propertiesAt(client, "/at/a")).n]).toEqual([["a"], 2]);
  });

  it("says what is wrong, and leaves nothing of a batch that fails at its end", async () => {
    const { client } = await openWritable(kind, mongo);
    await client.create("/at/a", { word: "w", big: 2n ** 63n - 1n });
    const failing = (operation) => kindOf(client.commit([create("/at/first"), operation]));

    expect(await failing(create("/at/a"))).toBe("already-exists");
    expect(await failing(create("/at/no/parent"))).toBe("not-found");
    expect(await failing(create("/at/a[2]"))).toBe("invalid");
    expect(await failing({ op: "remove", path: "/at/none" })).toBe("not-found");
    expect(await failing({ op: "move", path: "/at/a", to: "/alias/a/inside" })).toBe("invalid");
    expect(await failing({ op: "update", path: "/at/a", increment: { word: 1 } })).toBe("invalid");
    expect(await failing({ op: "update", path: "/at/a", increment: { big: 1 } })).toBe("invalid");
    expect(await failing({ op: "update", path: "/at/a", addToList: { word: [1] } })).toBe("invalid");
    expect(await names(client, "/at", { maxAge: 0 })).toEqual(["a"]);
  });

  it("is applied once however often its request id arrives, and may be retried after a refusal", async () => {
    const { client } = await openWritable(kind, mongo);
    const send = () => client.update("/at/a", { increment: { n: 1 } }, { requestId: "once" });
    expect(await kindOf(send())).toBe("not-found");
    await client.create("/at/a");

    const [first, ...repeats] = await Promise.all([send(), send(), send()]);
    expect(repeats).toEqual([first, first]);
    expect((await propertiesAt(client, "/at/a")).n).toBe(1);
    expect(await outcome(client.remove("/at/a", { requestId: "once" }))).toMatch(/^invalid.*request id/);
  });

  it("counts every one of many increments at once, by key and by path", async () => {
    const { client } = await openWritable(kind, mongo);
    const written = await client.create("/at/a");
    const targets = [written, "/at/a", "/alias/a"];

    await Promise.all(
      Array.from({ length: 30 }, (_, i) => client.update(targets[i % 3], { increment: { n: 1 } })),
    );
    expect((await propertiesAt(client, "/at/a")).n).toBe(30);
  });
});

describe.each(["local", "memory", "mongodb"])("a batch on %s", (kind) => {
  it("is atomic, each step seeing those before it, and each etag the tree before them all", async () => {
    const { client } = await openWritable(kind, mongo);
    const { etag } = await client.create("/at/a", { n: 1 });

    await client.commit([
      { op: "update", path: "/at/a", increment: { n: 1 }, etag },
      { op: "move", path: "/at/a", to: "/at/b", etag },
      create("/at/a", { n: 10 }),
      { op: "update", path: "/alias/b", increment: { n: 1 }, etag },
    ]);
    expect([(await propertiesAt(client, "/at/a")).n, (await propertiesAt(client, "/at/b")).n]).toEqual([
      10, 3,
    ]);
  });

  it("that copies a node and removes it can be sent again", async () => {
    const { client } = await openWritable(kind, mongo);
    await client.create("/at/a");
    const operations = [
      { op: "copy", path: "/at/a", to: "/at/b" },
      { op: "remove", path: "/at/a" },
    ];

    const first = await client.commit(operations, { requestId: "id" });
    expect(await client.commit(operations, { requestId: "id" })).toEqual(first);
  });
});

describe.each(["local", "memory"])("same-name siblings on %s", (kind) => {
  async function triplets() {
    const { client } = await openWritable(kind, mongo);
    const written = await client.commit([1, 2, 3].map((n) => create("/at/x", { n }, { sibling: true })));
    const order = async () => {
      const byPath = await client.getMany(["/alias/x", "/alias/x[2]", "/alias/x[3]"]);
      const listed = (await all(client.list("/alias"))).filter(({ name }) => name === "x");
      expect(listed.map(({ key }) => key)).toEqual(byPath.flatMap(({ key }) => key ?? []));
      return listed.map(({ properties }) => properties.n);
    };
    expect(written.map(({ path }) => path)).toEqual(["/at/x", "/at/x[2]", "/at/x[3]"]);
    await order();
    return { client, order, written };
  }

  it("are renumbered by a reorder, a move and a removal", async () => {
    const { client, order, written } = await triplets();

    expect((await client.reorder("/at/x[3]", "x")).path).toBe("/at/x");
    expect(await order()).toEqual([3, 1, 2]);
    expect((await client.reorder("/at/x")).path).toBe("/at/x[3]");
    expect(await order()).toEqual([1, 2, 3]);
    expect((await client.move("/at/x", "/at/x[2]/inner")).path).toBe("/at/x/inner");
    expect([await order(), (await client.get(written[0])).path]).toEqual([[2, 3], "/at/x/inner"]);
    await client.remove("/at/x", { recursive: true });
    expect(await order()).toEqual([3]);
  });

  it("are renumbered between the steps of one batch", async () => {
    const { client, order, written } = await triplets();

    await client.commit([
      { op: "remove", path: "/at/x" },
      { op: "update", path: "/at/x[2]", increment: { n: 30 }, etag: written[2].etag },
      create("/at/x", { n: 4 }, { sibling: true }),
      { op: "reorder", path: "/at/x[3]", before: "x" },
      { op: "update", path: written[1], increment: { n: 20 } },
    ]);
    expect(await order()).toEqual([4, 22, 33]);
  });
});

describe("a commit that cannot be atomic", () => {
  it.each([
    ["two sources", "/m/b"],
    ["two files", "/disk/b"],
  ])("over %s is refused before any write, or with allow_partial reports each outcome", async (_, second) => {
    const root = folderWith({ taken: "" });
    const { client } = await open({ disk: files(root), m: memory() });

    expect(await outcome(client.commit([create("/disk/a"), create(second)]))).toMatch(
      /^refused.*allow_partial/,
    );
    expect([fs.readdirSync(root), await client.find(second)]).toEqual([["taken"], undefined]);

    const results = await client.commit(
      ["/disk/a", "/disk/taken", second].map((path) => create(path)),
      { allowPartial: true },
    );
    expect(results.map((it) => it.kind ?? it.path)).toEqual(["/disk/a", "already-exists", second]);
  });

  it("is not one that only adds missing parents", async () => {
    const { client } = await open({ disk: files(folderWith()) });
    await client.create("/disk/a/b/c", { "jcr:data": "c" }, { parents: true });
    expect(await text(client, "/disk/a/b/c")).toBe("c");
  });
});

it("refuses a read-only source, a move between sources, a node with children, and too many operations", async () => {
  const { client } = await open({
    fixed: memory({ a: {} }, { writable: false }),
    m: memory({ a: { b: {} } }),
  });

  expect(await outcome(client.update("/fixed/a", { set: { n: 1 } }))).toMatch(/^refused.*read-only/);
  expect(await kindOf(client.write("/fixed/file", "x"))).toBe("refused");
  expect(await outcome(client.move("/m/a", "/a"))).toMatch(/^refused.*different sources/);
  expect(await outcome(client.remove("/m/a"))).toMatch(/^refused.*has children/);
  expect(await kindOf(client.commit(Array(10_001).fill(create("/a"))))).toBe("exhausted");
  expect(await client.commit([])).toEqual([]);
});

it("never begins a commit that was cancelled while it waited for its turn", async () => {
  const [hold, sent, stop] = [gate(), [], new AbortController()];
  const write = async ([{ set }]) => {
    sent.push(set.by);
    await hold.passed;
  };
  const { client } = await open({ p: plugin({ write }, { writable: true }) });

  const first = client.update("/p/a", { set: { by: "first" } });
  await expect.poll(() => sent).toEqual(["first"]);
  const second = kindOf(client.update("/p/a", { set: { by: "second" } }, { signal: stop.signal }));
  await client.get("/");
  stop.abort();
  expect(await second).toBe("cancelled");
  const third = client.update("/p/a", { set: { by: "third" } });
  await client.get("/");

  expect(sent).toEqual(["first"]);
  hold.release();
  await Promise.all([first, third]);
  expect(sent).toEqual(["first", "third"]);
});

it("gives a client whose etag was refused the new one, though the source is not watched", async () => {
  const { client, root } = await openWritable("folder", mongo, { watch: false, cache: { ttl: "1h" } });
  await client.write("/at/a", "one");
  const { etag } = await client.get("/at/a");
  fs.writeFileSync(join(root, "a"), "outside");

  expect(await kindOf(client.write("/at/a", "two", { etag }))).toBe("conflict");
  await client.write("/at/a", "two", { etag: (await client.get("/at/a")).etag });
  expect(await text(client, "/at/a")).toBe("two");
});

it("keeps every other field of a MongoDB document, with its BSON type", async () => {
  const { client, collection } = await openWritable("mongodb", mongo);
  const fields = {
    d: new Double(5),
    l: Long.fromInt(5),
    i: new Int32(5),
    m: Decimal128.fromString("1.10"),
    o: new ObjectId(),
  };
  await collection.insertOne({ _id: "a", ...fields });

  await client.update("/at/a", { set: { $p: "$x", "a.b": { $ne: null } } });
  const stored = await collection.findOne({}, { promoteValues: false });
  expect(stored).toEqual({ _id: "a", ...fields, $p: "$x", "a.b": { $ne: null } });
});

it.each(["local", "mongodb"])(
  "ends at the exact total when 50 clients add one with etags on %s",
  async (kind) => {
    const { client, connect } = await openWritable(kind, mongo);
    await client.create("/at/counter", { n: 0 });

    const clients = Array.from({ length: 50 }, connect);
    // Each connects first, so that all of them are in the race.
    for (const own of clients) await own.get("/");

    async function addOne(own) {
      while (true) {
        const { etag, properties } = await own.get("/alias/counter");
        const result = await kindOf(own.update("/at/counter", { set: { n: properties.n + 1 }, etag }));
        if (result !== "conflict") return result;
      }
    }
    expect(await Promise.all(clients.map(addOne))).toEqual(Array(50).fill("ok"));
    expect((await propertiesAt(client, "/at/counter")).n).toBe(50);
  },
);

describe("a copy", () => {
  const everyKind = () =>
    open({ memory: memory(), folder: files(folderWith()), mongodb: mongo.database().source });

  it("takes files, with their bytes and properties, from every kind of source to every other", async () => {
    const { client } = await everyKind();
    const bytes = Buffer.alloc(300_000, "0123456789");
    const places = ["/own", "/memory/fs", "/folder/fs", "/mongodb/fs"];
    for (const place of places) {
      await client.write(`${place}/original.txt`, bytes, { parents: true });
      await client.update(`${place}/original.txt`, { set: { owner: place } });
    }

    for (const [i, from] of places.entries()) {
      for (const to of places.map((place) => `${place}/copy${i}.txt`)) {
        await client.copy(`${from}/original.txt`, to);
        expect(await client.get(to)).toMatchObject({ primaryType: "nt:file", properties: { owner: from } });
        expect((await client.readBytes(to)).equals(bytes), to).toBe(true);
      }
    }
  });

  it("takes a subtree of documents around every kind of source", async () => {
    const { client } = await everyKind();
    await client.commit([
      create("/own"),
      create("/own/a", { n: 1, tags: ["x"] }),
      create("/own/b", { n: 2 }),
    ]);

    let from = "/own";
    for (const to of ["/memory/set", "/mongodb/set", "/mongodb/again", "/folder/set", "/back"]) {
      await client.copy(from, to, { allowPartial: true });
      expect(await all(client.list(to)), to).toMatchObject([
        { name: "a", properties: { n: 1, tags: ["x"] } },
        { name: "b", properties: { n: 2 } },
      ]);
      from = to;
    }
  });

  it("into itself ends, keeps same-name siblings, and gets new keys", async () => {
    const { client } = await open({ m: memory({ a: { x: [{ n: 1 }, { n: 2, y: {} }] } }) });
    await client.copy("/m/a", "/m/a/again");

    expect(await names(client, "/m/a/again")).toEqual(["x", "x"]);
    expect((await client.get("/m/a/again/x[2]/y")).key).not.toBe((await client.get("/m/a/x[2]/y")).key);
  });
});
