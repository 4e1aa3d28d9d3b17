import { createHash, randomBytes } from "node:crypto";
import fs from "node:fs";
import { describe, expect, it } from "vitest";
import {
  files,
  folderWith,
  gate,
  kindOf,
  KINDS,
  memory,
  names,
  open,
  outcome,
  propertiesAt,
  text,
  useMongo,
} from "../support/setup.js";

const mongo = useMongo();

async function bucketOf(kind) {
  const root = folderWith();
  const source = { memory: memory(), folder: files(root), mongodb: mongo.database().source }[kind];
  const { client } = await open(source ? { s: source } : {});
  await client.create("/s/fs", {}, { parents: true });
  return { client, root };
}

describe.each(KINDS)("an upload to %s", (kind) => {
  it("makes a file that is read whole or by range, and replaces it under an etag", async () => {
    const { client } = await bucketOf(kind);
    const bytes = randomBytes(3_000_000);
    const { etag } = await client.write("/s/fs/a.png", bytes);

    expect(await client.get("/s/fs/a.png")).toMatchObject({
      etag,
      primaryType: "nt:file",
      properties: { "jcr:mimeType": "image/png", "jcr:data": { size: bytes.length } },
    });
    for (const [offset, length] of [
      [0, undefined],
      [1_048_570, 300_000],
      [2_999_990, 99],
      [9_000_000, 1],
      [5, 0],
    ]) {
      const expected = bytes.subarray(offset, length === undefined ? undefined : offset + length);
      expect((await client.readBytes("/s/fs/a.png", { offset, length })).equals(expected)).toBe(true);
    }

    await client.write("/s/fs/a.png", "", { etag, mimeType: "text/x-empty" });
    expect(await kindOf(client.write("/s/fs/a.png", "late", { etag }))).toBe("conflict");
    expect(await text(client, "/s/fs/a.png")).toBe("");
    expect((await propertiesAt(client, "/s/fs/a.png"))["jcr:mimeType"]).toBe("text/x-empty");
    expect(await kindOf(client.write("/s/none/a", "x"))).toBe("not-found");
  });

  it("appends, losing none of many at once", async () => {
    const { client } = await bucketOf(kind);
    const letters = [..."abcdefgh"];
    await Promise.all(letters.map((letter) => client.write("/s/fs/log", letter, { append: true })));
    expect([...(await text(client, "/s/fs/log"))].sort()).toEqual(letters);
  });

  it("that is cancelled halfway stores nothing, and shows nothing meanwhile", async () => {
    const { client, root } = await bucketOf(kind);
    await client.write("/s/fs/old", "old");
    const [stop, halfway] = [new AbortController(), [gate(), gate()]];

    async function* stalled({ release }) {
      yield Buffer.alloc(2_000_000);
      release();
      await new Promise(() => undefined);
    }
    const uploads = ["old", "new"].map((name, i) =>
      kindOf(client.write(`/s/fs/${name}`, stalled(halfway[i]), { signal: stop.signal })),
    );
    await Promise.all(halfway.map(({ passed }) => passed));
    const look = async () => [await names(client, "/s/fs", { maxAge: 0 }), await text(client, "/s/fs/old")];
    expect(await look()).toEqual([["old"], "old"]);

    stop.abort();
    expect(await Promise.all(uploads)).toEqual(["cancelled", "cancelled"]);
    await client.write("/s/fs/old", "!", { append: true });
    expect(await look()).toEqual([["old"], "old!"]);
    await expect
      .poll(() => fs.readdirSync(root, { recursive: true }).filter((name) => name.includes(".tmp")))
      .toEqual([]);
  });
});

it("reports both hashes on the own tree, and reads a string property as its bytes", async () => {
  const { client } = await open();
  const bytes = randomBytes(100_000);
  await client.write("/a", bytes, { property: "scan" });
  await client.update("/a", { set: { note: "né", n: 1 } });

  const [sha256, sha1] = ["sha256", "sha1"].map((name) => createHash(name).update(bytes).digest("hex"));
  expect((await propertiesAt(client, "/a")).scan).toMatchObject({ sha256, sha1 });
  expect(await text(client, "/a", { property: "note" })).toBe("né");
  expect([
    await kindOf(client.readBytes("/a")),
    await kindOf(client.readBytes("/a", { property: "n" })),
  ]).toEqual(["refused", "refused"]);
});

it("takes a handle back on its own node alone", async () => {
  const { client } = await open();
  await client.write("/a", Buffer.alloc(100_000, "a"));
  const properties = await propertiesAt(client, "/a");

  await client.update("/a", { set: { ...properties, n: 1 } });
  expect(await client.readBytes("/a")).toHaveLength(100_000);
  expect(await outcome(client.create("/b", properties))).toMatch(/^invalid.*handle/);
});

it("follows an imported file's jcr:content child", async () => {
  const { client } = await open({
    m: memory({ f: { "jcr:primaryType": "nt:file", "jcr:content": { "jcr:data": { $text: "a" } } } }),
  });
  await client.write("/m/f", "b", { append: true });
  expect([await text(client, "/m/f"), await text(client, "/m/f/jcr:content")]).toEqual(["ab", "ab"]);
});
