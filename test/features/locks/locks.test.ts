import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { connect } from "../../../clients/typescript/index.js";
import { folderOf } from "../../clients/typescript/fixture.js";
import { testGateway } from "../../support/gateway.js";
import { manualClock } from "../../support/manual-clock.js";

const root = folderOf({ "a/one.txt": "1", "a/two.txt": "2", "b/gone.txt": "", "c/up.txt": "old", "d/x": "" });
const directory = folderOf();
const config = {
  sources: { docs: { connector: "filesystem", options: { root }, writable: true } },
  projections: [{ source: "docs" }, { source: "docs", externalPath: "/a", parent: "/other", alias: "alias" }],
};
const clock = manualClock();
const gateway = await testGateway(config, { clock });
const { client } = gateway;
const { locks } = client;
afterAll(() => gateway.close());

const LOCKED = { kind: "refused", reason: "LOCKED" };
const touch = (path, token?) => client.update(path, { set: { n: 1 } }, { lockTokens: token && [token] });
const make = (...paths) => client.commit(paths.map((path) => ({ op: "create", path, parents: true })));
const lockedPaths = async (path) => (await locks.list(path)).map((lock) => lock.path);

describe("what a lock guards", () => {
  it("shallow: the node and which children it has, but not the children's content", async () => {
    await make("/s/node/child", "/s/loose");
    const { token } = await locks.acquire("/s/node", { owner: "editor" });

    await expect(touch("/s/node")).rejects.toThrow(/"editor" holds a lock on "\/s\/node" until 2030/);
    for (const operation of [
      { op: "create", path: "/s/node/new" },
      { op: "create", path: "/s/node/new/deeper", parents: true },
      { op: "remove", path: "/s/node/child" },
      { op: "reorder", path: "/s/node/child" },
      { op: "move", path: "/s/node/child", to: "/s/out" },
      { op: "move", path: "/s/loose", to: "/s/node/in" },
      { op: "copy", path: "/s/loose", to: "/s/node/in" },
      { op: "move", path: "/s", to: "/elsewhere" },
      { op: "remove", path: "/s", recursive: true },
    ]) {
      await expect(client.commit([operation]), JSON.stringify(operation)).rejects.toMatchObject(LOCKED);
    }

    await touch("/s/node/child");
    await touch("/s");
    await client.copy("/s/node", "/s/copy");
    await touch("/s/copy");
    await touch("/s/node", token);
  });

  it("deep: every descendant, and it conflicts with locks above and below", async () => {
    await make("/d/a/b/c");
    const { token } = await locks.acquire("/d/a", { deep: true });

    await expect(touch("/d/a/b/c", "wrong")).rejects.toMatchObject(LOCKED);
    await expect(locks.acquire("/d/a/b")).rejects.toMatchObject(LOCKED);
    await expect(locks.acquire("/d", { deep: true })).rejects.toMatchObject(LOCKED);
    await locks.acquire("/d");
    await touch("/d/a/b/c", token);

    const shown = await locks.get("/d/a/b/c");
    expect(shown).toMatchObject({ path: "/d/a", deep: true, owner: "anonymous" });
    expect(JSON.stringify(shown)).not.toContain(token);
  });

  it("holds through a second alias and a key", async () => {
    const { token } = await locks.acquire("/docs/a/one.txt");
    await expect(client.write("/other/alias/one.txt", "x")).rejects.toMatchObject(LOCKED);
    await expect(client.remove(await client.get("/docs/a/one.txt"))).rejects.toMatchObject(LOCKED);
    expect(await locks.get("/other/alias/one.txt")).toMatchObject({ path: "/other/alias/one.txt" });

    await locks.release(token, { target: "/other/alias/one.txt" });
    await client.write("/docs/a/one.txt", "x");
  });

  it("names the mounts that a deep lock does not cover", async () => {
    const { token, uncovered } = await locks.acquire("/other", { deep: true });
    expect(uncovered).toEqual(["/other/alias"]);
    await client.write("/other/alias/two.txt", "free");
    await locks.release(token);
  });

  it("stays on the path of a file that was removed directly", async () => {
    const { token } = await locks.acquire("/docs/b/gone.txt");
    rmSync(join(root, "b/gone.txt"));
    await expect(client.write("/docs/b/gone.txt", "mine")).rejects.toMatchObject(LOCKED);
    await locks.release(token, { target: "/docs/b/gone.txt" });
  });

  it("refuses an upload that was under way when the lock was taken", async () => {
    async function* content() {
      yield Buffer.from("new");
      await locks.acquire("/docs/c/up.txt");
    }
    await expect(client.write("/docs/c/up.txt", content())).rejects.toMatchObject(LOCKED);
    expect(String(await client.readBytes("/docs/c/up.txt"))).toBe("old");
  });
});

describe("a lock belongs to its node", () => {
  it.each(["/m", "/docs/m"])("follows a move and goes with a removal, in %s", async (top) => {
    await make(`${top}/a/b`);
    const { token } = await locks.acquire(`${top}/a/b`);

    await client.move(`${top}/a`, `${top}/z`, { lockTokens: [token] });
    expect(await lockedPaths(top)).toEqual([`${top}/z/b`]);
    await client.remove(`${top}/z`, { recursive: true, lockTokens: [token] });
    await make(`${top}/z/b`);
    expect(await lockedPaths(top)).toEqual([]);
  });

  it("is met at the index that an earlier step of the same commit gave its node", async () => {
    await make("/i/a");
    await client.create("/i/a", {}, { sibling: true });
    await locks.acquire("/i/a[2]");

    const steps = [
      { op: "remove", path: "/i/a" },
      { op: "update", path: "/i/a", set: { n: 1 } },
    ];
    await expect(client.commit(steps)).rejects.toMatchObject(LOCKED);
  });

  it("stays with its node through any moves, reorderings and removals of same-name siblings", async () => {
    const step = fc.record({ op: fc.constantFrom("move", "reorder", "remove"), a: fc.nat(5), b: fc.nat(5) });
    let run = 0;
    const property = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 5 }), async (steps) => {
      const top = `/p${run++}`;
      const paths = ["x", "x", "x", "x[2]/x", "x[2]/x", "x[3]/x"].map((path) => `${top}/${path}`);
      const nodes = await client.commit(
        paths.map((path) => ({ op: "create", path, parents: true, sibling: true })),
      );
      const held = [nodes[2], nodes[4], nodes[5]];
      const taken = await Promise.all(held.map((node) => locks.acquire(node, { owner: node.key })));

      for (const { op, a, b } of steps) {
        const to = `${(await client.find(nodes[b]))?.path ?? top}/x`;
        const fields = { move: { to, sibling: true }, reorder: { before: "x" }, remove: { recursive: true } }[
          op
        ];
        const standing = await client.getMany(held);
        const lockTokens = taken.filter((_, i) => "key" in standing[i]).map(({ token }) => token);
        await client.commit([{ op, path: nodes[a], ...fields }], { lockTokens, allowPartial: true });
      }

      const left = (await client.getMany(held)).filter((node) => "key" in node);
      expect((await locks.list(top)).map(({ owner, path }) => owner + path).sort()).toEqual(
        left.map(({ key, path }) => key + path).sort(),
      );
    });
    await fc.assert(property, { numRuns: 20 });
  });
});

describe("how a lock ends", () => {
  it("expires unless it is refreshed, and then its holder cannot write", async () => {
    await make("/e");
    const { token } = await locks.acquire("/e", { ttl: 1000 });
    clock.advance(900);
    await locks.refresh(token, { ttl: 1000 });
    clock.advance(900);
    await expect(touch("/e")).rejects.toMatchObject(LOCKED);

    clock.advance(100);
    await expect(locks.refresh(token)).rejects.toMatchObject({ reason: "LOCK_LOST" });
    await expect(touch("/e", token)).rejects.toMatchObject({ reason: "LOCK_LOST" });
    await locks.acquire("/e");
    await expect(touch("/e", token)).rejects.toMatchObject(LOCKED);
    await expect(locks.release(token, { target: "/e" })).rejects.toMatchObject(LOCKED);
  });

  it("is renewed while its stream is open, and released when its client goes", async () => {
    await make("/h");
    const other = connect(gateway.address);
    const held = await other.locks.hold("/h");

    clock.advance(3000);
    await expect.poll(async () => (await locks.get("/h")).expires - held.expires).toBe(3000);
    other.close();
    await expect.poll(() => locks.get("/h")).toBeUndefined();
  });

  it("tells the holder of a stream when it is broken", async () => {
    await make("/k");
    const held = await locks.hold("/k");
    await locks.break("/k");

    await expect.poll(() => held.signal.reason).toMatchObject({ reason: "LOCK_LOST" });
    await touch("/k");
    await expect(locks.break("/k")).rejects.toMatchObject({ reason: "NOT_LOCKED" });
  });

  it("outlasts a restart", async () => {
    const first = await testGateway(config, { directory });
    const { token } = await first.client.locks.acquire("/docs/a", { deep: true });
    await first.close();

    const second = await testGateway(config, { directory });
    onTestFinished(() => second.close());
    await expect(second.client.write("/other/alias/two.txt", "x")).rejects.toMatchObject(LOCKED);
    await second.client.write("/other/alias/two.txt", "x", { lockTokens: [token] });
  });
});

it("refuses a missing node, a lease of no length and an endless owner", async () => {
  await expect(locks.acquire("/nothing")).rejects.toMatchObject({ kind: "not-found" });
  await expect(locks.acquire("/docs/d", { ttl: 0 })).rejects.toMatchObject({ kind: "invalid" });
  await expect(locks.acquire("/docs/d", { owner: "x".repeat(257) })).rejects.toMatchObject({
    kind: "exhausted",
  });
});
