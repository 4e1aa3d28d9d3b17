import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { manualClock } from "../support/manual-clock.js";
import {
  files,
  folderWith,
  gate,
  kindOf,
  memory,
  names,
  open,
  plugin,
  propertiesAt,
  statusOf,
  text,
} from "../support/setup.js";

/** A source of flat documents that a test changes behind the gateway's back. `hold` delays the next get. */
async function scripted(cache = {}, config = {}) {
  const clock = manualClock();
  const state = { documents: { a: { properties: { v: 1 } } }, gets: [], isDown: false, hold: undefined };
  const connector = {
    async get(path) {
      if (state.isDown) throw new Error("down");
      if (path.isRoot) return {};
      const [document, { hold }] = [state.documents[path.name], state];
      state.hold = undefined;
      state.gets.push(path.name);
      await hold?.passed;
      return document;
    },
    list: () => Object.entries(state.documents).map(([name, document]) => ({ ...document, name })),
    write([{ path, set }]) {
      state.documents[path.name] = { properties: set };
    },
  };
  const gateway = await open({ p: plugin(connector, { writable: true, cache }) }, { clock, ...config });
  const cacheOf = async (path, options = {}) => (await gateway.client.get(path, options)).cache;
  return { ...gateway, clock, state, cacheOf };
}

describe("expiry", () => {
  it("follows each source's TTL", async () => {
    const clock = manualClock();
    const ttls = { short: "1s", long: "1h", off: 0, always: "forever" };
    const sources = Object.entries(ttls).map(([name, ttl]) => [name, plugin({}, { cache: { ttl } })]);
    const { client } = await open(Object.fromEntries(sources), { clock });
    const after = async (milliseconds) => {
      clock.advance(milliseconds);
      return (await client.getMany(Object.keys(ttls).map((name) => `/${name}/a`)))
        .map(({ cache }) => cache)
        .join(" ");
    };

    expect(await after(0)).toBe("miss miss miss miss");
    expect(await after(999)).toBe("hit hit miss hit");
    expect(await after(1)).toBe("miss hit miss hit");
    expect(await after(3_600_000)).toBe("miss miss miss hit");
    expect(await statusOf(client, "long")).toMatchObject({
      hits: 2,
      misses: 2,
      cachedEntries: 1,
      ttl: 3_600_000,
    });
  });

  it("follows a document's own TTL, longer or shorter, and a page its shortest", async () => {
    const { client, clock, state, cacheOf } = await scripted({ ttl: "10s" });
    state.documents = { brief: { ttl: 1000 }, lasting: { ttl: 60_000 }, never: { ttl: 0 } };
    await client.getMany(["/p/brief", "/p/lasting", "/p/never"]);
    expect([await cacheOf("/p/brief"), await cacheOf("/p/never")]).toEqual(["hit", "miss"]);

    delete state.documents.never;
    expect([(await client.page("/p")).cache, (await client.page("/p")).cache]).toEqual(["miss", "hit"]);
    clock.advance(1000);
    expect([await cacheOf("/p/brief"), (await client.page("/p")).cache]).toEqual(["miss", "miss"]);
    clock.advance(50_000);
    expect(await cacheOf("/p/lasting")).toBe("hit");
  });

  it("remembers an absence for the negative TTL", async () => {
    const { client, clock, state } = await scripted({ negativeTtl: "2s" });
    await client.find("/p/b");
    state.documents.b = {};

    expect(await client.find("/p/b")).toBeUndefined();
    clock.advance(2000);
    expect(await client.find("/p/b")).toBeDefined();
  });

  it("is tightened by max_age, and 0 goes to the source and refreshes the cache", async () => {
    const { client, clock, state, cacheOf } = await scripted();
    await client.get("/p/a");
    clock.advance(5000);
    expect([await cacheOf("/p/a", { maxAge: 6000 }), await cacheOf("/p/a", { maxAge: 4000 })]).toEqual([
      "hit",
      "miss",
    ]);

    state.documents.a = { properties: { v: 2 } };
    expect(await cacheOf("/p/a", { maxAge: 0 })).toBe("miss");
    expect(await client.get("/p/a")).toMatchObject({ cache: "hit", properties: { v: 2 } });
  });

  it("trusts nothing after the clock is set back", async () => {
    const { clock, cacheOf } = await scripted();
    await cacheOf("/p/a");
    clock.advance(-3_600_000);
    expect(await cacheOf("/p/a")).toBe("miss");
  });
});

describe("while a source is down", () => {
  it("serves stale documents within staleIfError and max_age, and then fails", async () => {
    const { client, clock, state, cacheOf } = await scripted({ ttl: "1s", staleIfError: "1m" });
    await Promise.all([client.get("/p/a"), client.page("/p"), client.find("/p/none")]);
    state.isDown = true;

    clock.advance(30_000);
    expect([await cacheOf("/p/a"), (await client.page("/p")).cache]).toEqual(["stale", "stale"]);
    expect(await kindOf(client.get("/p/a", { maxAge: 10_000 }))).toBe("unavailable");
    expect(await kindOf(client.get("/p/none"))).toBe("unavailable");
    clock.advance(31_000);
    expect(await kindOf(client.get("/p/a"))).toBe("unavailable");
    expect((await statusOf(client, "p")).stale).toBe(2);
  });

  it("never remembers the failure as an absence", async () => {
    const { client, clock, state } = await scripted({ ttl: "1h", negativeTtl: "1h" });
    state.isDown = true;
    expect(await kindOf(client.get("/p/a"))).toBe("unavailable");

    state.isDown = false;
    await expect.poll(() => (clock.advance(2000), kindOf(client.get("/p/a")))).toBe("ok");
  });
});

describe("loads", () => {
  it("that began before a write are neither joined nor stored after it", async () => {
    const { client, state } = await scripted();
    const hold = (state.hold = gate());
    const first = propertiesAt(client, "/p/a");
    await expect.poll(() => state.gets).toEqual(["a"]);

    await client.update("/p/a", { set: { v: 2 } });
    expect(await propertiesAt(client, "/p/a")).toEqual({ v: 2 });
    hold.release();

    expect(await first).toEqual({ v: 1 });
    expect(await client.get("/p/a")).toMatchObject({ cache: "hit", properties: { v: 2 } });
  });

  it("are shared by 100 callers, and go on when the first of them gives up", async () => {
    const { client, state } = await scripted();
    const [hold, stop] = [(state.hold = gate()), new AbortController()];
    const first = kindOf(client.get("/p/a", { signal: stop.signal }));
    await expect.poll(() => state.gets).toEqual(["a"]);

    const others = Array.from({ length: 99 }, () => kindOf(client.get("/p/a")));
    // Calls on one connection arrive in order.
    await client.get("/");
    stop.abort();
    expect(await first).toBe("cancelled");
    await client.get("/");
    hold.release();

    expect(await Promise.all(others)).toEqual(Array(99).fill("ok"));
    expect(state.gets).toEqual(["a"]);
  });

  it("are shared between aliases", async () => {
    const { client, cacheOf } = await scripted();
    await client.federation.mount("p", { alias: "q" });
    expect([await cacheOf("/p/a"), await cacheOf("/q/a"), await cacheOf({ key: "p:/a" })]).toEqual([
      "miss",
      "hit",
      "hit",
    ]);
  });
});

describe.each(["local", "memory"])("a commit to %s", (kind) => {
  async function unwatched() {
    const { client } = await open({
      m: memory({}, { watch: false, cache: { ttl: "1h", negativeTtl: "1h" } }),
    });
    return { client, top: kind === "local" ? "" : "/m" };
  }

  it("evicts the absences of the parents that it makes", async () => {
    const { client, top } = await unwatched();
    const paths = ["/a", "/a/b", "/a/b/c"].map((path) => top + path);
    await Promise.all([client.getMany(paths), ...paths.map((path) => kindOf(client.page(path)))]);

    await client.create(paths[2], {}, { parents: true });
    expect((await client.getMany(paths)).map(({ path }) => path)).toEqual(paths);
    expect([await names(client, paths[0]), await names(client, paths[1])]).toEqual([["b"], ["c"]]);
  });

  it("evicts a moved subtree by path, key and listing, and both parents' pages", async () => {
    const { client, top } = await unwatched();
    const { key } = await client.create(`${top}/a/b/c`, {}, { parents: true });
    await client.create(`${top}/z`);
    const look = async () => [
      (await client.get({ key })).path,
      await kindOf(client.get(`${top}/a/b/c`)),
      await kindOf(client.page(`${top}/a/b`)),
      await kindOf(client.get(`${top}/z/b/c`)),
      await names(client, `${top}/a`),
      await names(client, `${top}/z`),
    ];
    expect(await look()).toEqual([`${top}/a/b/c`, "ok", "ok", "not-found", ["b"], []]);

    await client.move(`${top}/a/b`, `${top}/z/b`);
    expect(await look()).toEqual([`${top}/z/b/c`, "not-found", "not-found", "ok", [], ["b"]]);
  });
});

it("stays within its bytes, and drops what was used longest ago", async () => {
  const get = ({ name }) => ({ properties: { text: "x".repeat(name === "huge" ? 500_000 : 10_000) } });
  const { client } = await open({ p: plugin({ get }) }, { cache: { maxSize: "200KB" } });

  for (let i = 0; i < 30; i++) await client.getMany([`/p/${i}`, "/p/favourite"]);
  await client.get("/p/huge");

  const found = await client.getMany(["/p/favourite", "/p/29", "/p/0", "/p/huge"]);
  expect(found.map(({ cache }) => cache)).toEqual(["hit", "hit", "miss", "miss"]);
  const { cacheBytes, cacheMaxBytes, sources } = await client.federation.sources();
  expect(cacheBytes).toBeLessThanOrEqual(cacheMaxBytes);
  expect(sources.reduce((sum, { cachedBytes }) => sum + cachedBytes, 0)).toBe(cacheBytes);
});

it("is emptied by path, key or source, or whole", async () => {
  const { client } = await open({ p: plugin({}), q: plugin({}) });
  const missedAfter = async (what) => {
    const paths = ["/p/a", "/p/a/b", "/p/c", "/q/a"];
    await client.getMany(paths);
    expect(await client.federation.invalidate(what)).toBeGreaterThan(0);
    return (await client.getMany(paths)).filter(({ cache }) => cache === "miss").map(({ path }) => path);
  };

  expect(await missedAfter("/p/a")).toEqual(["/p/a", "/p/a/b"]);
  expect(await missedAfter({ key: "p:/c" })).toEqual(["/p/c"]);
  expect(await missedAfter({ source: "q" })).toEqual(["/q/a"]);
  expect(await missedAfter("/")).toHaveLength(4);
  expect(await missedAfter(undefined)).toHaveLength(4);
});

it("drops what changed between the first read and the watch going live", async () => {
  const [live, documents] = [gate(), { a: { version: "1" }, b: { version: "1" } }];
  const connector = {
    get: ({ name }) => documents[name] ?? {},
    watch: () => live.passed,
    watchesOnDemand: true,
  };
  const { client } = await open({ p: plugin(connector, { cache: { ttl: "forever" } }) });
  await client.getMany(["/p/a", "/p/b"]);

  documents.a = { version: "2" };
  live.release();
  await expect.poll(async () => (await client.get("/p/a")).etag).toBe("2");
  expect((await client.get("/p/b")).cache).toBe("hit");
});

it("describes a download by the bytes that it sends, not by a cached node", async () => {
  const root = folderWith({ a: "old" });
  const { client } = await open({ disk: files(root, { watch: false }) });
  const { etag } = await client.get("/disk/a");
  fs.writeFileSync(join(root, "a"), "much longer");

  const download = await client.read("/disk/a");
  download.destroy();
  expect([download.size, download.etag === etag, await text(client, "/disk/a")]).toEqual([
    11,
    false,
    "much longer",
  ]);
});

it("watches a bounded number of folders, and keeps nothing of one that it has let go", async () => {
  let watches = 0;
  function watch(_scope, _listener, signal) {
    watches++;
    signal.addEventListener("abort", () => watches--);
  }
  const { client } = await open({
    p: plugin({ watch, watchesOnDemand: true }, { cache: { ttl: "forever" } }),
  });

  await client.getMany(Array.from({ length: 2100 }, (_, i) => `/p/${i}/file`));
  expect(watches).toBe(2048);
  expect((await client.getMany(["/p/2099/file", "/p/0/file"])).map(({ cache }) => cache)).toEqual([
    "hit",
    "miss",
  ]);
});
