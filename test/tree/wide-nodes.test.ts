import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ListEdit } from "../../gateway/tree/commit/list-edit.js";
import { Binary } from "../../model/binary.js";
import { decimal, double } from "../../model/scalar.js";
import { sameValue } from "../../model/value.js";
import { gatewayWithRule } from "../support/internals.js";
import { kindOf, open, openWritable, propertiesAt, useMongo, watching } from "../support/setup.js";

const mongo = useMongo();
const range = (length) => Array.from({ length }, (_, i) => i);
const wide = (count) => Object.fromEntries(range(count).map((i) => [`p${i}`, i]));
const update = (path, fields) => ({ op: "update", path, ...fields });
/** So many updates of a node with 600 properties or more that those after them are folded. */
const repeats = (path) => range(30).map(() => update(path, { set: { p0: 1 } }));

describe("edits of a list", () => {
  const values = [
    ...[1, 1n, "1", double(1), decimal("1"), decimal("1.0"), 0, -0, NaN, Infinity, null, "null", true],
    ...[new Date(1), [1], ["1"], [[1]], [], {}, { a: 1, b: 2 }, { b: 2, a: 1n }, ["a,b"], ["a", "b"]],
    ...[new Binary({ data: Buffer.from("a") }), new Binary({ data: Buffer.from("b") })],
  ];
  const lists = fc.array(fc.constantFrom(...values), { maxLength: 12 });

  it("give what comparing every pair would give", () => {
    const law = fc.property(lists, fc.array(fc.tuple(fc.boolean(), lists)), (start, edits) => {
      const edit = new ListEdit(start);
      let expected = start;
      for (const [isAdded, items] of edits) {
        edit[isAdded ? "add" : "remove"](items);
        expected = isAdded
          ? [...expected, ...items]
          : expected.filter((it) => !items.some((gone) => sameValue(it, gone)));
      }
      expect(edit.result()).toEqual(expected);
    });
    fc.assert(law, { seed: 1, numRuns: 300 });
  });

  it("look at each item a few times, however many are removed", () => {
    let looks = 0;
    const item = (n) => new Proxy({ n }, { ownKeys: (target) => (looks++, Reflect.ownKeys(target)) });
    const edit = new ListEdit(range(2000).map(item));
    for (const n of range(1000)) edit.remove([item(2 * n)]);
    expect(edit.result()).toHaveLength(1000);
    expect(looks).toBeLessThan(10_000);
  });
});

describe.each(["local", "memory", "mongodb"])("many updates of a wide node in %s", (kind) => {
  it("are written a few times, whether by path or by key", async () => {
    const { client } = await openWritable(kind, mongo);
    const { key } = await client.create("/at/a", { ...wide(2000), list: range(300) });
    const { etag } = await client.get("/at/a");
    const watch = await watching(client, "/at/a");

    const written = await client.commit(
      range(300).flatMap((i) => [
        update("/at/a", { increment: { n: 1 }, unset: [`p${i}`], etag }),
        { op: "update", path: { key }, addToList: { list: [i + 300] }, removeFromList: { list: [i] } },
      ]),
    );

    const node = await client.get("/at/a");
    expect(node.properties).toMatchObject({ n: 300, p300: 300, list: range(300).map((i) => i + 300) });
    expect(node.properties).not.toHaveProperty("p299");
    expect(written).toHaveLength(600);
    expect(written.at(-1)).toMatchObject({ path: "/at/a", etag: node.etag });
    await client.remove("/at/a");
    await expect.poll(() => watch.lines.at(-1)).toBe("removed /at/a");
    expect(new Set(watch.lines.slice(0, -1))).toEqual(new Set(["updated /at/a"]));
    expect(watch.lines.length).toBeLessThan(12);
  });

  it("are written and announced one by one, in order, while that costs little", async () => {
    const { client, collection } = await openWritable(kind, mongo);
    await collection?.createIndex({ u: 1 }, { unique: true });
    await client.create("/at/a", { ...wide(600), u: 1 });
    await client.create("/at/b", { u: 2 });
    const watch = await watching(client, "/at");

    const operations = [
      update("/at/a", { set: { n: 1 } }),
      update("/at/a", { set: { u: 3 } }),
      update("/at/b", { set: { u: 1 } }),
      update("/at/a", { set: { u: 2 } }),
    ];
    await client.commit(operations);
    await watch.hears(operations.map(({ path }) => `updated ${path}`));
  });

  it("are refused together if a late one has a wrong etag or a wrong operand", async () => {
    const { client } = await openWritable(kind, mongo);
    await client.create("/at/a", wide(2000));
    const some = range(30).map(() => update("/at/a", { increment: { n: 1 } }));

    expect(await kindOf(client.commit([...some, update("/at/a", { etag: "old" })]))).toBe("conflict");
    expect(await kindOf(client.commit([...some, update("/at/a", { addToList: { n: [1] } })]))).toBe(
      "invalid",
    );
    expect(await propertiesAt(client, "/at/a")).not.toHaveProperty("n");
  });
});

describe.each(["local", "memory"])("a commit to wide nodes in %s", (kind) => {
  const path = fc.constantFrom("/a", "/a[2]", "/b", "/a/c");
  const name = fc.constantFrom("x", "y");
  const change = fc.oneof(
    fc.record({ increment: fc.constant({ n: 1 }) }),
    fc.record({ set: fc.dictionary(name, fc.constantFrom([1], [2, 1], null)) }),
    fc.record({ unset: fc.array(fc.constantFrom("x", "n"), { maxLength: 1 }) }),
    fc.record({ addToList: fc.dictionary(name, fc.constantFrom([1], [2])) }),
    fc.record({ removeFromList: fc.dictionary(name, fc.constantFrom([1], [2])) }),
    fc.constantFrom({ addMixins: ["mix:title"] }, { removeMixins: ["mix:title"] }),
  );
  const operation = fc.oneof(
    { weight: 8, arbitrary: fc.tuple(path, change).map(([at, fields]) => update(at, fields)) },
    fc.constant({ op: "reorder", path: "/a[2]", before: "a" }),
    fc.constant({ op: "create", path: "/b/new", sibling: true }),
  );

  it("leaves what its operations would leave one by one", async () => {
    const { client } = await openWritable(kind, mongo);
    const paths = ["/a", "/a[2]", "/b", "/a/c", "/a[2]/c"];

    for (const [i, operations] of fc
      .sample(fc.array(operation, { minLength: 30, maxLength: 40 }), { seed: 1, numRuns: 4 })
      .entries()) {
      const results = [];
      for (const allowPartial of [false, true]) {
        const top = `/at/${i}-${allowPartial}`;
        await client.create(top);
        for (const at of paths)
          await client.create(top + at.replace(/\[2]$/, ""), { ...wide(600), at }, { sibling: true });

        const written = await client.commit(
          [...repeats("/b"), ...operations].map((it) => ({ ...it, path: top + it.path })),
          { allowPartial },
        );
        const nodes = await Promise.all(paths.map((at) => client.get(top + at)));
        results.push([
          written.map((it) => it.path.slice(top.length)),
          nodes.map(({ properties, mixinTypes }) => [properties, mixinTypes]),
        ]);
      }
      expect(results[0]).toEqual(results[1]);
    }
  });
});

describe("many updates of a wide node with a type", () => {
  it("each see the values of the earlier ones as converted, and are held to the type", async () => {
    const { client } = await open();
    await client.types.register(
      `<t = 'urn:t'> [t:wide] - n (LONG) - list (LONG) multiple - fixed (LONG) protected - * (UNDEFINED)`,
    );
    await client.create("/a", wide(2000), { type: "t:wide" });
    const first = repeats("/a");

    await client.commit([
      ...first,
      update("/a", { set: { n: "5" }, addToList: { list: ["1", "2"] } }),
      update("/a", { increment: { n: 1 }, removeFromList: { list: [1] } }),
    ]);
    expect(await propertiesAt(client, "/a")).toMatchObject({ n: 6, list: [2] });

    for (const set of [{ fixed: 1 }, { n: "many" }])
      await expect(client.commit([...first, update("/a", { set })])).rejects.toThrow(/t:wide/);
  });
});

it("keeps one copy of a wide node's properties while a commit moves it and adds children to it", async () => {
  const copies = new Set();
  const { client } = await gatewayWithRule({
    check(effects) {
      for (const { parent, before, after } of effects) {
        for (const { properties } of [parent, before, after].filter(Boolean))
          if ("p0" in properties) copies.add(properties);
      }
    },
  });
  await client.create("/a0", wide(2000));
  copies.clear();

  await client.commit(
    range(10).flatMap((i) => [
      { op: "create", path: `/a${i}/c${i}` },
      { op: "move", path: `/a${i}`, to: `/a${i + 1}` },
    ]),
  );
  expect(copies.size).toBe(1);
  expect(await propertiesAt(client, "/a10")).toEqual(wide(2000));
  expect(await kindOf(client.get("/a10/c9"))).toBe("ok");
});
