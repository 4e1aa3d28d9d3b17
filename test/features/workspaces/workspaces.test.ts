import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { reference, weakReference } from "../../../clients/typescript/index.js";
import { collect, folderOf, sharedGateway } from "../../clients/typescript/fixture.js";
import { dump, make, pathsBelow } from "./dump.js";

const root = folderOf({ "a.txt": "a" });
const { client } = await sharedGateway({
  sources: { docs: { connector: "filesystem", options: { root }, writable: true } },
  projections: [{ source: "docs" }],
});

let count = 0;
async function workspace(from?: string) {
  const { name } = await client.workspaces.create(`w${count++}`, { from });
  return [client.inWorkspace(name), name] as const;
}

describe("creating and deleting", () => {
  it.each(["", "a/b", "#x", "-x", "a\u0001", "é", "x".repeat(65)])("refuses the name %j", async (name) => {
    await expect(client.workspaces.create(name)).rejects.toMatchObject({ kind: "invalid" });
  });

  it("refuses a taken name, a missing origin, and deleting the default or a missing one", async () => {
    const { workspaces } = client;
    await expect(workspaces.create("default")).rejects.toMatchObject({ kind: "already-exists" });
    await expect(workspaces.create("x", { from: "none" })).rejects.toMatchObject({ kind: "not-found" });
    await expect(workspaces.delete("default")).rejects.toMatchObject({ kind: "refused" });
    await expect(workspaces.delete("x")).rejects.toMatchObject({ kind: "not-found" });
  });

  it("clones a whole workspace with its keys, bytes and projections, and keeps the two apart", async () => {
    await client.write("/whole/file", "bytes".repeat(10_000), { parents: true });
    await client.update("/", { set: { title: "root" } });
    const [clone] = await workspace("default");

    expect(await dump(clone)).toEqual(await dump(client));
    await client.remove("/whole", { recursive: true });
    expect(await clone.readBytes("/whole/file")).toHaveLength(50_000);
  });

  it("shares the locks of a mounted source, but not those of the own tree", async () => {
    await make(client, "/apart");
    const [clone] = await workspace("default");
    const tokens = [await client.locks.acquire("/apart"), await client.locks.acquire("/docs/a.txt")];

    await clone.update("/apart", { set: { n: 1 } });
    await expect(clone.write("/docs/a.txt", "x")).rejects.toMatchObject({ reason: "LOCKED" });
    for (const { token } of tokens) await client.locks.release(token);
  });

  it("takes its own tree's schemas into a clone, and away with a deletion", async () => {
    const [a, from] = await workspace();
    await make(a, "/typed");
    await a.schemas.bind("/typed", { properties: { n: { type: "number" } } });
    const [b, name] = await workspace(from);
    await expect(b.create("/typed/x", { n: "text" })).rejects.toMatchObject({ kind: "invalid" });

    await client.workspaces.delete(name);
    await client.workspaces.create(name);
    await b.create("/typed/x", { n: "text" }, { parents: true });
  });

  it("deletes all that a workspace has but a source's data, so that its name starts afresh", async () => {
    const [old, name] = await workspace("default");
    const [node] = await make(old, "/mine");
    await old.versions.checkIn("/mine");
    const held = await old.locks.hold("/", { deep: true });
    await old.get("/mine");

    await client.workspaces.delete(name);
    await expect(old.get("/")).rejects.toThrow(/no workspace/);
    await expect.poll(() => held.signal.aborted).toBe(true);
    expect(existsSync(join(root, "a.txt"))).toBe(true);

    await client.workspaces.create(name);
    expect(await collect(old.list("/"))).toEqual([]);
    expect(await old.find("/mine")).toBeUndefined();
    expect(await old.locks.list()).toEqual([]);
    await expect(old.versions.list(node)).rejects.toMatchObject({ kind: "not-found" });
  });
});

describe("cloning and copying a subtree", () => {
  it("clones with the same keys, and announces it", async () => {
    const [[a, from], [b]] = [await workspace(), await workspace()];
    await make(a, "/site/x", "/site/x", "/site/y/z");
    const events = b.watch("/");
    await events.next();

    expect(await b.workspaces.clone(from, "/site")).toMatchObject({ path: "/site", nodeCount: 5 });
    expect(await dump(b, "/site")).toEqual(await dump(a, "/site"));
    expect((await events.next()).value).toMatchObject({ type: "created", path: "/site" });
    await events.return();
  });

  it("refuses a key that is taken, unless told to remove its node, whose lock then counts", async () => {
    const [[a, from], [b]] = [await workspace(), await workspace()];
    await make(a, "/site/x");
    await b.workspaces.clone(from, "/site/x", { to: "/x" });
    await expect(b.workspaces.clone(from, "/site")).rejects.toMatchObject({ reason: "KEY_TAKEN" });

    const { token } = await b.locks.acquire("/x");
    const replace = (lockTokens) => b.workspaces.clone(from, "/site", { removeExisting: true, lockTokens });
    await expect(replace([])).rejects.toMatchObject({ reason: "LOCKED" });
    await replace([token]);
    await replace([token]);
    expect(await pathsBelow(b, "/")).toEqual(["/site", "/site/x"]);
    expect(await b.locks.list()).toMatchObject([{ path: "/site/x" }]);
  });

  it("copies with new keys, and points references inside the subtree into the copy", async () => {
    const [a, from] = await workspace();
    const mixins = ["mix:referenceable"];
    const outer = await a.create("/outer", {}, { mixins });
    await a.create("/site/early", {}, { parents: true });
    const late = await a.create("/site/late", {}, { mixins });
    const links = (key) => ({ one: reference(key), many: [weakReference(key), reference(outer.key)] });
    await a.update("/site/early", { set: links(late.key) });

    await a.workspaces.copy(from, "/site", { to: "/copy" });
    const copied = await a.get("/copy/late");
    expect(copied.key).not.toBe(late.key);
    expect(`local:${copied.properties["jcr:uuid"]}`).toBe(copied.key);
    expect((await a.get("/copy/early")).properties).toEqual(links(copied.key));

    // Elsewhere the strong reference to /outer would dangle.
    const [b] = await workspace();
    await expect(b.workspaces.copy(from, "/site")).rejects.toThrow(/refer/);
    expect(await pathsBelow(b, "/")).toEqual([]);
  });

  it("holds what arrives to its new parent's type", async () => {
    const [[a, from], [b]] = [await workspace(), await workspace()];
    await make(a, "/loose");
    await client.types.register("[childless] > nt:base");
    await b.create("/folder", {}, { type: "childless" });
    const cloning = b.workspaces.clone(from, "/loose", { to: "/folder/loose" });
    await expect(cloning).rejects.toMatchObject({ kind: "invalid" });
  });

  it("refuses mounted nodes, at either end", async () => {
    const [b, name] = await workspace();
    await make(b, "/x");
    const NOT_OWN = { reason: "NOT_OWN_TREE" };
    await expect(b.workspaces.clone("default", "/docs")).rejects.toMatchObject(NOT_OWN);
    await expect(client.workspaces.copy(name, "/x", { to: "/docs/x" })).rejects.toMatchObject(NOT_OWN);
  });
});

describe("updating", () => {
  it("makes a subtree its counterpart's equal where it stands, and touches only what differs", async () => {
    const [a, from] = await workspace();
    await make(a, "/site/same", "/site/gone/deep", "/site/edited");
    const [b] = await workspace(from);
    await b.move("/site", "/here");
    await make(b, "/here/mine");
    await a.remove("/site/gone", { recursive: true });
    await a.update("/site/edited", { set: { n: 1 }, addMixins: ["mix:title"] });
    await a.reorder("/site/same");
    const { etag } = await b.get("/here/same");

    expect(await b.workspaces.update(from, "/here")).toEqual({
      created: 0,
      updated: 1,
      moved: 1,
      removed: 3,
    });
    expect(await dump(b, "/here")).toEqual({ ...(await dump(a, "/site")), name: "here" });
    expect((await b.get("/here/same")).etag).toBe(etag);
  });

  it("says so if nothing corresponds", async () => {
    const [b] = await workspace();
    await make(b, "/x");
    await expect(b.workspaces.update("default", "/x")).rejects.toMatchObject({ reason: "NO_COUNTERPART" });
  });
});
