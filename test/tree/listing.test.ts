import { describe, expect, it } from "vitest";
import { all, kindOf, memory, names, open, outcome, plugin } from "../support/setup.js";

const numbered = (count) => Array.from({ length: count }, (_, i) => `n${i}`);

describe("paging", () => {
  it("gives every child once at every page size, the mounts last, with no empty page at the end", async () => {
    const { client } = await open({ m: memory(Object.fromEntries(numbered(4).map((name) => [name, {}]))) });
    for (const alias of ["b", "a"])
      await client.federation.mount("m", { externalPath: "/n0", parent: "/m", alias });

    for (const pageSize of [1, 2, 3, 4, 5, 6, 7]) {
      expect(await names(client, "/m", { pageSize })).toEqual([...numbered(4), "a", "b"]);
    }
    expect((await client.page("/m", { pageSize: 6 })).nextPageToken).toBeUndefined();
    expect(await client.page("/m/n1")).toMatchObject({ nodes: [], nextPageToken: undefined });
    expect(await kindOf(client.page("/m/none"))).toBe("not-found");
  });

  it("cuts a source's whole answer into pages of 100, or at most 10,000, and lets the size change", async () => {
    const { client } = await open({ p: plugin({ list: () => numbered(10_001).map((name) => ({ name })) }) });

    const first = await client.page("/p");
    const second = await client.page("/p", { pageSize: 2, pageToken: first.nextPageToken });
    expect([first.nodes.length, second.nodes.map(({ name }) => name)]).toEqual([100, ["n100", "n101"]]);
    const { length } = (await client.page("/p", { pageSize: 2 ** 30 })).nodes;
    expect(length).toBeGreaterThan(5000);
    expect(length).toBeLessThanOrEqual(10_000);
  });

  it("skips nobody when a client removes each page that it is given", async () => {
    const left = new Set(numbered(25));
    const { client } = await open({ p: plugin({ list: () => [...left] }, { cache: { ttl: 0 } }) });

    const seen = [];
    for await (const { name } of client.list("/p", { pageSize: 10 })) {
      seen.push(name);
      left.delete(name);
    }
    expect(seen).toEqual(numbered(25));
  });

  it("passes over empty pages, and children that have vanished", async () => {
    const pages = {
      start: { children: [], next: "1" },
      1: { children: ["gone"], next: "2" },
      2: { children: ["a"] },
    };
    const get = (path) => (path.name === "gone" ? undefined : {});
    const { client } = await open({ p: plugin({ get, list: (_, { token = "start" }) => pages[token] }) });
    expect((await client.page("/p")).nodes.map(({ name }) => name)).toEqual(["a"]);
  });

  it("refuses a token that is damaged, or from another listing", async () => {
    const { client } = await open({ m: memory({ a: { x: {}, y: {} }, b: { x: {}, y: {} } }) });
    const { nextPageToken } = await client.page("/m/a", { pageSize: 1 });

    for (const pageToken of ["nonsense", nextPageToken.slice(0, -4), nextPageToken, "bnVsbA"]) {
      expect(await outcome(client.page("/m/b", { pageToken }))).toMatch(/^invalid: The page token/);
    }
  });

  it.each([1, 2, 7])("ends with an error when a plugin's tokens go in a circle of %i", async (length) => {
    const list = (_, { token = "0" }) => ({ children: ["a"], next: String((Number(token) + 1) % length) });
    const { client } = await open({ p: plugin({ list }) });
    expect(await outcome(all(client.list("/p", { pageSize: 1 })))).toMatch(/"p".*token/);
  });

  it("ends with an error when a plugin gives empty pages for ever", async () => {
    const list = (_, { token = "0" }) => ({ children: [], next: String(Number(token) + 1) });
    const { client } = await open({ p: plugin({ list }) });
    expect(await outcome(client.page("/p"))).toMatch(/"p".*empty pages/);
  });
});

it("lists a mount whose source hangs as a placeholder, beside the others", async () => {
  const { client } = await open({ a: memory(), slow: plugin({ get: () => new Promise(() => undefined) }) });
  await client.get("/a");

  const listed = (await all(client.list("/"))).map(({ name, placeholder }) => [name, placeholder]);
  expect(listed).toEqual([
    ["a", false],
    ["slow", true],
  ]);
});

it("answers a batch item by item, with one round trip to a source that can", async () => {
  const batches = [];
  const getMany = (paths) => {
    batches.push(paths.map(String));
    return paths.map(({ name }) => (name === "none" ? undefined : {}));
  };
  const { client } = await open({ p: plugin({ getMany }) });
  await client.get("/p");

  const results = await client.getMany(["/p/a", "/p/none", "relative", "/p/b"]);
  expect(results.map((it) => it.kind ?? it.path)).toEqual(["/p/a", "not-found", "invalid", "/p/b"]);
  expect(batches).toEqual([["/a", "/none", "/b"]]);
});

it("shares round trips among calls that arrive together, and none has more than 1,000 paths", async () => {
  const sizes = [];
  const getMany = (paths) => {
    sizes.push(paths.length);
    return paths.map(({ name }) => ({ properties: { name } }));
  };
  const get = ({ name }) => ({ properties: { name } });
  const list = (path) => (path.isRoot ? numbered(2500) : []);
  const { client } = await open({ p: plugin({ get, getMany, list }) });
  await client.get("/p");

  const nodes = await Promise.all(numbered(50).map((name) => client.get(`/p/other/${name}`)));
  expect(nodes.map(({ properties }) => properties.name)).toEqual(numbered(50));
  expect(sizes.splice(0)).not.toEqual([]);

  expect((await client.page("/p", { pageSize: 2500 })).nodes).toHaveLength(2500);
  expect(sizes).toEqual([1000, 1000, 500]);
});
