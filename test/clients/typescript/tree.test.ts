import { randomBytes } from "node:crypto";
import { createReadStream, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { double, GraftwayError, Path } from "../../../clients/typescript/index.js";
import { Binary } from "../../../model/binary.js";
import { leavesOf, sameValue } from "../../../model/value.js";
import { nested, value } from "../../proto/arbitraries.js";
import { collect, folderOf, sharedGateway } from "./fixture.js";

const big = randomBytes(3_000_000);
const root = folderOf({ "a.txt": "alpha", "empty.txt": "", "big.bin": big, "sub/b.txt": "beta" });
const { client } = await sharedGateway({
  sources: {
    docs: { connector: "filesystem", options: { root }, writable: true },
    scratch: { connector: "memory", writable: true, cache: { ttl: "forever" } },
  },
  projections: [{ source: "docs" }, { source: "scratch" }],
});

const namesIn = async (path, options?) => (await collect(client.list(path, options))).map(({ name }) => name);

describe("reading", () => {
  it("finds a node by its path, a Path, its key, or the node itself", async () => {
    const node = await client.get("/docs/sub/b.txt");
    expect(node).toMatchObject({ path: "/docs/sub/b.txt", name: "b.txt", primaryType: "nt:file" });

    for (const target of [Path.of("docs", "sub", "b.txt"), { key: node.key }, `[${node.key}]`, node]) {
      expect(await client.get(target)).toMatchObject({ key: node.key, path: node.path });
    }
  });

  it("throws a typed error for a missing node, where find gives undefined", async () => {
    await expect(client.get("/docs/nope")).rejects.toBeInstanceOf(GraftwayError);
    await expect(client.get("/docs/nope")).rejects.toMatchObject({ kind: "not-found" });
    expect(await client.find("/docs/nope")).toBeUndefined();
    await expect(client.find("relative")).rejects.toMatchObject({ kind: "invalid" });
  });

  it("reports the cache status, and bypasses the cache with a maxAge of 0", async () => {
    const { path } = await client.create("/scratch/cached");

    await expect.poll(async () => (await client.get(path)).cache).toBe("hit");
    expect((await client.get(path, { maxAge: 0 })).cache).toBe("miss");
  });

  it("gets any number of nodes in order, each with its own outcome", async () => {
    const paths = Array.from({ length: 250 }, (_, i) => (i % 3 ? "/docs/a.txt" : "/docs/nope"));
    const results = await client.getMany(paths);

    expect(results.map((each) => (each instanceof GraftwayError ? each.kind : each.name))).toEqual(
      paths.map((_, i) => (i % 3 ? "a.txt" : "not-found")),
    );
  });

  it("lists across pages, and goes on from a page's token", async () => {
    const names = ["e", "d", "c", "b", "a"];
    await client.commit(names.map((name) => ({ op: "create", path: `/paged/${name}`, parents: true })));
    const { nodes, nextPageToken } = await client.page("/paged", { pageSize: 2 });

    expect(await namesIn("/paged", { pageSize: 2 })).toEqual(names);
    expect(nodes).toHaveLength(2);
    expect(await namesIn("/paged", { pageToken: nextPageToken })).toEqual(["c", "b", "a"]);
  });

  it("completes a node that is too large for a page or a batch", async () => {
    const text = "x".repeat(5_000_000);
    await client.create("/scratch/large/node", { text, title: "Large" }, { parents: true });

    const [listed] = await collect(client.list("/scratch/large"));
    const [batched] = await client.getMany([listed]);
    expect([listed, batched].map((node) => node.properties.text === text)).toEqual([true, true]);
    expect(await client.get(listed, { whole: false })).toMatchObject({
      properties: { title: "Large" },
      omittedProperties: ["text"],
    });
  });

  it.each([
    [() => client.page("/", { pageSize: -1 }), /pageSize must be/],
    [() => client.read("/docs/a.txt", { offset: 1.5 }), /offset must be/],
    [() => client.get("/", { maxAge: -1 }), /duration/],
    [() => client.get(undefined), /by its path/],
    [() => client.update("/", { title: "x" }), /under "set"/],
    [() => client.update("/", { addToList: { tags: "x" } }), /in an array/],
    [() => client.create("/x", { map: new Map() }), /instance of Map/],
    [() => client.commit([{ op: "delete", path: "/x" }]), /"op" must be/],
    [() => client.write("/docs/x", [1, 2]), /strings or bytes/],
    [() => client.watch("/", { kinds: ["deleted"] }).next(), /not one of/],
  ])("refuses bad arguments by name: %#", async (call, cause) => {
    await expect(call()).rejects.toMatchObject({ kind: "invalid", message: expect.stringMatching(cause) });
  });
});

describe("values", () => {
  it("come back from the gateway exactly as they were written", async () => {
    await client.create("/scratch/values");
    const storable = value.filter((each) => ![...leavesOf(each)].some((leaf) => leaf instanceof Binary));

    await fc.assert(
      fc.asyncProperty(storable, async (written) => {
        await client.update("/scratch/values", { set: { written } });
        const { properties } = await client.get("/scratch/values", { exact: true });
        expect(sameValue(properties.written, written)).toBe(true);
      }),
    );
  });

  it("are plain numbers for whole doubles, unless they are read exactly", async () => {
    await client.create("/doubles", { list: [double(5)] });

    expect((await client.get("/doubles")).properties).toEqual({ list: [5] });
    expect((await client.get("/doubles", { exact: true })).properties).toEqual({ list: [double(5)] });
  });

  it("may nest 100 deep", async () => {
    await client.create("/deep", { value: nested(100) });
    expect((await client.get("/deep")).properties.value).toEqual(nested(100));
  });
});

describe("writing", () => {
  it("creates, patches, reorders, moves, copies and removes", async () => {
    await client.create("/work/a", { tags: ["x"], count: 1, old: true }, { parents: true });
    await client.create("/work/b");
    await client.update("/work/a", { addToList: { tags: ["y"] }, increment: { count: 2 }, unset: ["old"] });
    await client.reorder("/work/b", "a");
    expect(await namesIn("/work")).toEqual(["b", "a"]);

    const moved = await client.move("/work/a", "/work/b/a");
    await client.copy(moved, "/scratch/copied");
    await client.remove("/work", { recursive: true });

    expect((await client.get("/scratch/copied")).properties).toEqual({ tags: ["x", "y"], count: 3 });
    expect(await client.find("/work")).toBeUndefined();
  });

  it("fails as a conflict on an old etag", async () => {
    const { etag } = await client.create("/guarded");
    await client.update("/guarded", { set: { n: 1 } }, { etag });

    await expect(client.update("/guarded", { set: { n: 2 } }, { etag })).rejects.toMatchObject({
      kind: "conflict",
    });
    await expect(client.remove("/guarded", { etag })).rejects.toMatchObject({ kind: "conflict" });
  });

  it("gives each operation its own outcome only when partial success is allowed", async () => {
    const operations = [
      { op: "create", path: "/partial" },
      { op: "create", path: "/docs/a.txt" },
    ] as const;

    await expect(client.commit(operations)).rejects.toBeInstanceOf(GraftwayError);
    expect(await client.commit(operations, { allowPartial: true })).toMatchObject([
      { path: "/partial" },
      { kind: "already-exists" },
    ]);
  });

  it("leaves {uri}local for the gateway to read", async () => {
    const { path } = await client.create("/named/{http://www.jcp.org/jcr/1.0}content", {}, { parents: true });
    expect(path).toBe("/named/jcr:content");
  });
});

describe("bytes", () => {
  it("stream down with their size and type, whole or in a range", async () => {
    const download = await client.read("/docs/a.txt", { offset: 1, length: 3 });

    expect(download).toMatchObject({ size: 5, mimeType: "text/plain" });
    expect(Buffer.concat(await collect(download)).toString()).toBe("lph");
    expect((await client.readBytes("/docs/big.bin")).equals(big)).toBe(true);
    expect(await client.readBytes("/docs/empty.txt")).toHaveLength(0);
    expect(await client.readBytes("/docs/a.txt", { length: 0 })).toHaveLength(0);
  });

  it("stream up, with progress", async () => {
    const seen: number[] = [];
    await client.write("/docs/up.bin", createReadStream(join(root, "big.bin")), {
      onProgress: (n) => seen.push(n),
    });

    expect(readFileSync(join(root, "up.bin")).equals(big)).toBe(true);
    expect(seen.at(-1)).toBe(big.length);
  });

  it("may come from a source that reuses its buffer", async () => {
    function* reusing() {
      const buffer = Buffer.alloc(2);
      for (const letter of "abc") yield buffer.fill(letter);
    }

    await client.write("/reused", reusing());
    expect(String(await client.readBytes("/reused"))).toBe("aabbcc");
  });

  it("are not stored if their source fails", async () => {
    function* failing() {
      yield "half";
      throw new Error("The disk fell out.");
    }

    await expect(client.write("/docs/a.txt", failing())).rejects.toThrow("The disk fell out.");
    await expect(client.write("/docs/a.txt", createReadStream(join(root, "nope")))).rejects.toThrow(/ENOENT/);
    expect(String(await client.readBytes("/docs/a.txt"))).toBe("alpha");
  });

  it("stop being read from an endless source once the gateway refuses them", async () => {
    let isClosed = false;
    function* endless() {
      try {
        while (true) yield big;
      } finally {
        isClosed = true;
      }
    }

    await expect(client.write("/docs/no/parent", endless())).rejects.toMatchObject({ kind: "not-found" });
    await expect.poll(() => isClosed).toBe(true);
  });

  it("end with an error, not early, when a download is cancelled", async () => {
    const controller = new AbortController();
    const download = await client.read("/docs/big.bin", { signal: controller.signal });
    controller.abort();

    await expect(collect(download)).rejects.toMatchObject({ kind: "cancelled" });
  });
});

describe("federation", () => {
  it("mounts, lists and unmounts", async () => {
    const mount = await client.federation.mount("docs", { externalPath: "/sub", parent: "/library" });

    expect(mount).toMatchObject({ path: "/library/sub", alias: "sub", configured: false });
    expect(await client.federation.mounts()).toContainEqual(mount);
    expect(await namesIn(mount.path)).toEqual(["b.txt"]);

    await client.federation.unmount(mount.path);
    expect(await client.find(mount.path)).toBeUndefined();
  });

  it("describes sources, and evicts their entries", async () => {
    await client.get("/scratch");
    const { sources } = await client.federation.sources();

    expect(sources).toContainEqual(
      expect.objectContaining({
        name: "scratch",
        connector: "memory",
        state: "up",
        writable: true,
        ttl: Infinity,
      }),
    );
    expect(await client.federation.invalidate({ source: "scratch" })).toBeGreaterThan(0);
    expect(await client.federation.invalidate("/scratch")).toBe(0);
  });
});
