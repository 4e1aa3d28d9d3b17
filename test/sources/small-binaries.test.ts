import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Binary } from "../../model/binary.js";
import { files, folderWith, open, plugin, text } from "../support/setup.js";

/** A source of one file, which counts how often its bytes are read. */
async function openFile(content, { document = {}, ...settings } = {}) {
  const file = { content, version: "1", size: undefined, reads: 0, gets: 0 };
  const { client } = await open({
    p: plugin(
      {
        get(path) {
          if (path.name === "file") file.gets++;
          const properties = { "jcr:data": new Binary({ size: file.size ?? file.content.length }) };
          return { version: file.version, properties, ...document };
        },
        read(_path, _property, { offset, length = Infinity }) {
          file.reads++;
          return Buffer.from(file.content.slice(offset, offset + length));
        },
      },
      { cache: { ttl: "1h" }, ...settings },
    ),
  });
  return { client, file, read: (range = {}) => text(client, "/p/file", range) };
}

describe("a small binary", () => {
  it("is read from its source once for each version, whatever the ranges", async () => {
    const { file, read } = await openFile("first");
    expect([await read({ offset: 1, length: 3 }), await read(), file.reads]).toEqual(["irs", "first", 1]);

    Object.assign(file, { content: "again", version: "2" });
    expect([await read(), await read(), file.reads]).toEqual(["again", "again", 2]);
  });

  it("is read again once its node is invalidated", async () => {
    const { client, file, read } = await openFile("first");
    await read();
    file.content = "again";
    await client.federation.invalidate("/p/file");
    expect(await read()).toBe("again");
  });

  it.each([
    ["it has no version", "a", { document: { version: undefined } }],
    ["its document has a shorter TTL", "a", { document: { ttl: 1000 } }],
    ["the source's TTL is 0", "a", { cache: { ttl: 0 } }],
    ["it is over 64 KiB", "a".repeat(65_537), {}],
  ])("is not cached if %s", async (_, content, options) => {
    const { file, read } = await openFile(content, options);
    expect([await read(), await read(), file.reads]).toEqual([content, content, 2]);
  });

  it("is not cut short if it grew after its size was told", async () => {
    const { file, read } = await openFile("grown longer");
    file.size = 5;
    expect(await read()).toBe("grown longer");
  });

  it("shows an outside edit of the same length at once, with no watch", async () => {
    const root = folderWith({ a: "old" });
    const { client } = await open({ disk: files(root, { watch: false, cache: { ttl: "1h" } }) });
    expect(await text(client, "/disk/a")).toBe("old");

    const { ctimeMs } = fs.statSync(join(root, "a"));
    function edit() {
      fs.writeFileSync(join(root, "a"), "new");
      return fs.statSync(join(root, "a")).ctimeMs;
    }
    await expect.poll(edit).toBeGreaterThan(ctimeMs);
    expect(await text(client, "/disk/a")).toBe("new");
  });
});

describe("a binary that is read with a maxAge", () => {
  const HOUR = { maxAge: 3_600_000 };

  it("comes from the cache alone, until its node is evicted", async () => {
    const { client, file, read } = await openFile("first");
    await read(HOUR);
    Object.assign(file, { content: "second", version: "2" });
    expect([await read(HOUR), await read({ ...HOUR, offset: 1, length: 3 })]).toEqual(["first", "irs"]);
    expect(file).toMatchObject({ gets: 1, reads: 1 });

    await client.federation.invalidate("/p/file");
    expect(await read(HOUR)).toBe("second");
  });

  it("comes from the source if that age is 0", async () => {
    const { file, read } = await openFile("first");
    await read(HOUR);
    Object.assign(file, { content: "second", version: "2" });
    expect(await read({ maxAge: 0 })).toBe("second");
  });

  it.each([
    ["small", "second"],
    ["large", "a".repeat(65_537)],
  ])("has the source's present size and etag if it is %s and only its node is cached", async (_, content) => {
    const { client, file } = await openFile("first");
    const { etag } = await client.get("/p/file");
    Object.assign(file, { content, version: "2" });

    const download = await client.read("/p/file", HOUR);
    expect(String(Buffer.concat(await download.toArray()))).toBe(content);
    expect(download.size).toBe(content.length);
    expect(download.etag).not.toBe(etag);
  });
});
