import { randomBytes } from "node:crypto";
import { readdirSync } from "node:fs";
import { afterAll, expect, it } from "vitest";
import { collect } from "../../clients/typescript/fixture.js";
import { testGateway } from "../../support/gateway.js";
import { manualClock } from "../../support/manual-clock.js";
import { dump, make, pathsBelow } from "../workspaces/dump.js";

const clock = manualClock();
const config = { sources: { scratch: { connector: "memory" } }, projections: [{ source: "scratch" }] };
const gateway = await testGateway(config, { clock });
const { client } = gateway;
const { versions } = client;
afterAll(() => gateway.close());

const bytesOf = async (...args) => Buffer.concat(await collect(versions.read(...args)));
const NOT_FOUND = { kind: "not-found" };

it("reads a subtree as it was, after it has changed and moved", async () => {
  await client.create("/book/one", { text: "first" }, { parents: true });
  const original = await client.get("/book/one");
  expect(await versions.checkIn("/book", { comment: "draft" })).toMatchObject({ name: "1.0", nodeCount: 2 });
  await client.update("/book/one", { set: { text: "second" } });
  await make(client, "/book/two");
  await client.move("/book", "/novel");
  await versions.checkIn("/novel");

  expect(await versions.list("/novel")).toMatchObject([
    { name: "1.0", path: "/book", comment: "draft", creator: "anonymous" },
    { name: "1.1", path: "/novel", nodeCount: 3 },
  ]);
  const { key, parentKey, path, properties } = original;
  expect(await collect(versions.children("/novel", "1.0"))).toMatchObject([
    { key, parentKey, path, properties },
  ]);
  expect(String(await bytesOf("/novel", "1.0", { at: "one", property: "text", offset: 1 }))).toBe("irst");

  await expect(versions.get("/novel", "1.0", { at: "two" })).rejects.toMatchObject(NOT_FOUND);
  await expect(versions.get("/novel", "1.7")).rejects.toMatchObject({ reason: "NO_SUCH_VERSION" });
  await expect(versions.get("/novel", "1.0", { at: "../x" })).rejects.toMatchObject({ kind: "invalid" });
});

it("gives a label to one version at a time, and never uses a deleted version's name again", async () => {
  await make(client, "/l");
  await versions.checkIn("/l", { labels: ["live"] });
  await expect(versions.checkIn("/l", { labels: ["live"] })).rejects.toMatchObject({
    kind: "already-exists",
  });
  await versions.checkIn("/l");
  await expect(versions.label("/l", "1.1", "2.0")).rejects.toMatchObject({ kind: "invalid" });

  await versions.label("/l", "1.1", "live", { move: true });
  await versions.label("/l", "live", "spare");
  await versions.unlabel("/l", "spare");
  expect((await versions.list("/l")).map(({ labels }) => labels)).toEqual([[], ["live"]]);

  await versions.delete("/l", "live");
  await expect(versions.get("/l", "live")).rejects.toMatchObject(NOT_FOUND);
  expect((await versions.checkIn("/l", { labels: ["live"] })).name).toBe("1.2");
});

it("restores properties, types, children, their order and their keys", async () => {
  await make(client, "/r/a", "/r/a", "/r/b/c");
  await client.update("/r", { set: { n: 1 }, addMixins: ["mix:versionable"] });
  const before = await dump(client, "/r");
  await versions.checkIn("/r");
  await client.commit([
    { op: "update", path: "/r", set: { extra: true }, unset: ["n"], removeMixins: ["mix:versionable"] },
    { op: "remove", path: "/r/a" },
    { op: "move", path: "/r/b/c", to: "/r/c" },
    { op: "move", path: "/r/b", to: "/r/c/b" },
    { op: "create", path: "/r/new" },
  ]);

  await versions.restore("/r", "1.0");
  expect(await dump(client, "/r")).toEqual(before);
});

it("brings back a removed node, found by its old path, below its former parent or where told", async () => {
  await make(client, "/parent/gone/child");
  const before = await dump(client, "/parent/gone");
  await versions.checkIn("/parent/gone");
  await client.remove("/parent/gone", { recursive: true });
  await client.move("/parent", "/moved");

  expect(await versions.restore("/parent/gone", "1.0")).toMatchObject({ path: "/moved/gone", created: 2 });
  expect(await dump(client, "/moved/gone")).toEqual(before);

  await client.remove("/moved", { recursive: true });
  await expect(versions.restore(before, "1.0")).rejects.toThrow(/choose another path/);
  await versions.restore(before, "1.0", { to: "/gone" });
  expect(await dump(client, "/gone")).toEqual(before);
});

it("takes back a descendant that was moved away only when told to", async () => {
  await make(client, "/s/in/child", "/s/out");
  await versions.checkIn("/s/in");
  await client.move("/s/in/child", "/s/out/child");

  await expect(versions.restore("/s/in", "1.0")).rejects.toThrow(/"\/s\/out\/child"/);
  await versions.restore("/s/in", "1.0", { removeExisting: true });
  expect(await pathsBelow(client, "/s")).toEqual(["/s/in", "/s/in/child", "/s/out"]);
});

it("needs the token of a lock to check in and to restore", async () => {
  await make(client, "/k");
  const lockTokens = [(await client.locks.acquire("/k")).token];
  await expect(versions.checkIn("/k")).rejects.toMatchObject({ reason: "LOCKED" });
  await versions.checkIn("/k", { lockTokens });
  await client.update("/k", { set: { n: 1 } }, { lockTokens });

  await expect(versions.restore("/k", "1.0")).rejects.toMatchObject({ reason: "LOCKED" });
  expect(await versions.restore("/k", "1.0", { lockTokens })).toMatchObject({ updated: 1 });
});

it("versions the root without the mounts, and no mounted node", async () => {
  await versions.checkIn("/");
  const names = (await collect(versions.children("/", "1.0"))).map(({ name }) => name);
  expect(names).not.toContain("scratch");
  await make(client, "/later");
  expect(await versions.restore("/", "1.0")).toMatchObject({ created: 0, removed: 1 });
  await expect(versions.checkIn("/scratch")).rejects.toMatchObject({ reason: "NOT_OWN_TREE" });
});

it("keeps a binary alive for as long as a version has it", async () => {
  const files = () =>
    readdirSync(gateway.directory, { recursive: true, withFileTypes: true }).filter((it) => it.isFile());
  const [kept, unkept] = [randomBytes(2 ** 21), randomBytes(2 ** 21)];
  const filesReach = (count) =>
    expect
      .poll(() => {
        clock.advance(3_600_000);
        return files().length;
      })
      .toBe(count);

  const withNone = files().length;
  await client.write("/file", kept);
  const withOne = files().length;
  await versions.checkIn("/file");
  await client.write("/file", unkept);
  await client.remove("/file");

  expect(files().length).toBeGreaterThan(withOne);
  await filesReach(withOne);
  expect((await bytesOf("/file", "1.0")).equals(kept)).toBe(true);
  await versions.delete("/file", "1.0");
  await filesReach(withNone);
});
