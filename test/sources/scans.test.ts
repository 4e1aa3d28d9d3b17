import { describe, expect, it } from "vitest";
import { all, files, folderWith, open, plugin } from "../support/setup.js";

const MAX_SIZE = 2 ** 20;
const SIZE = 2000;
const properties = { text: "x".repeat(1000) };
const range = (count) => Array.from({ length: count }, (_, i) => i);

/** Many times what the cache holds, as whole documents or by name. */
function large(childOf) {
  function list(path, { limit, token = "0" }) {
    const [start, end] = [Number(token), Math.min(Number(token) + limit, SIZE)];
    const children = path.isRoot ? range(end - start).map((i) => childOf(`n${start + i}`)) : [];
    return { children, next: path.isRoot && end < SIZE ? String(end) : undefined };
  }
  return plugin({ get: (path) => ({ properties, leaf: !path.isRoot }), list });
}

const SCANS = {
  "a long listing": (client) => all(client.list("/large", { pageSize: 50 })),
  "a walk": (client) => all(client.walk("/large")),
  "a walk through the cache": (client) => all(client.walk("/large", { batchSize: 50, maxAge: Infinity })),
  "a query": (client) => all(client.query("SELECT text FROM [nt:base] WHERE ISCHILDNODE('/large')")),
};

describe.each([
  ["documents", (name) => ({ name, properties, leaf: true })],
  ["names", (name) => name],
])("of a source that lists %s", (_, childOf) => {
  it.each(Object.keys(SCANS))(
    "%s leaves hot nodes and pages in the cache, within its bound",
    async (scan) => {
      const sources = { large: large(childOf), hot: plugin({ list: () => ["a", "b"] }) };
      const { client } = await open(sources, { cache: { maxSize: MAX_SIZE } });
      const hot = range(100).map((i) => `/hot/n${i}`);
      const statuses = async () =>
        [...(await client.getMany(hot)), await client.page("/hot")].map((it) => it.cache);
      await statuses();
      await statuses();

      for (let i = 0; i < 2; i++) expect(await SCANS[scan](client)).toHaveLength(SIZE);

      expect(new Set(await statuses())).toEqual(new Set(["hit"]));
      expect((await client.federation.sources()).cacheBytes).toBeLessThanOrEqual(MAX_SIZE);
    },
  );
});

it("caches every page of a listing that has room, and a page in a cache that is full", async () => {
  const sources = { large: large((name) => ({ name, leaf: true })), other: plugin({}) };
  const { client } = await open(sources, { cache: { maxSize: 2 * MAX_SIZE } });
  await all(client.list("/large", { pageSize: 500 }));
  const again = await all(client.list("/large", { pageSize: 500 }));
  expect(new Set(again.map(({ cache }) => cache))).toEqual(new Set(["hit"]));

  await client.getMany(range(1500).map((i) => `/other/n${i}`));
  await client.page("/large");
  expect((await client.page("/large")).cache).toBe("hit");
});

it.each([3, 40])("lists the extra properties of %i of a folder's files", async (count) => {
  const names = range(45).map((i) => `f${10 + i}`);
  const root = folderWith(Object.fromEntries([...names, "sub/f10"].map((name) => [name, ""])));
  const { client } = await open({ disk: files(root) });
  for (const name of names.slice(1, count + 1)) await client.update(`/disk/${name}`, { set: { name } });
  await client.update("/disk/sub/f10", { set: { name: "below" } });

  const listed = (await all(client.list("/disk"))).map((node) => node.properties.name);
  expect(listed).toEqual([...names, "sub"].map((name, i) => (i >= 1 && i <= count ? name : undefined)));
});

it("caches no folder of a walk to learn its key, where children do not name their parent", async () => {
  const get = (path) => ({ id: `id${path}`, properties });
  const list = (path) =>
    path.depth < 2 ? range(20).map((i) => ({ name: `n${i}`, ...get(path.child(`n${i}`)) })) : [];
  const { client } = await open({ deep: plugin({ get, list, locate: () => undefined }) });

  const nodes = await all(client.walk("/deep"));
  expect(nodes.find(({ path }) => path === "/deep/n3/n0").parentKey).toBe(
    nodes.find(({ path }) => path === "/deep/n3").key,
  );
  expect((await client.get("/deep/n3")).cache).toBe("miss");
});
