import { randomBytes } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import remote from "../../../connectors/remote/index.js";
import { weakReference } from "../../../connectors/sdk/index.js";
import { describeConformance, openConnector } from "../../support/conformance.js";
import { testGateway } from "../../support/gateway.js";

const root = mkdtempSync(join(tmpdir(), "graftway-files-"));
let far;
let near;

beforeAll(async () => {
  far = await testGateway({
    sources: { files: { connector: "filesystem", options: { root }, writable: true } },
    projections: [{ source: "files", parent: "/shared" }],
  });
  await far.client.create("/kit/a", { title: "A" }, { parents: true });
  await far.client.create("/private", { secret: 1 });

  const options = { gateway: far.address, path: "/shared" };
  near = await testGateway({
    sources: { far: { connector: "remote", options, writable: true, cache: { ttl: "forever" } } },
    projections: [{ source: "far" }],
  });
});

afterAll(async () => {
  await near?.close();
  await far?.close();
  rmSync(root, { recursive: true });
});

describeConformance("a subtree of another gateway", {
  open: () => openConnector(remote, { gateway: far.address, path: "/kit" }),
  scratch: "/scratch",
  notApplicable: ["search"],
});

describe("a gateway that mounts another", () => {
  it("writes through, with keys that survive a move made over there", async () => {
    const { key } = await near.client.create("/far/note", { big: 2n ** 63n - 1n });
    expect((await far.client.get("/shared/note")).properties).toEqual({ big: 2n ** 63n - 1n });

    await far.client.move("/shared/note", "/shared/moved");
    await expect.poll(async () => (await near.client.get({ key })).path).toBe("/far/moved");
  });

  it("shows nothing outside the subtree, not even by key", async () => {
    const { key } = await far.client.get("/private");
    expect(await near.client.find({ key: `far:${key}` })).toBeUndefined();
  });

  it("hears of changes over there, and of a move out of the subtree as a removal", async () => {
    await near.client.create("/far/box/watched", { n: 1 }, { parents: true });
    await near.client.get("/far/box/watched");
    const events = near.client.watch("/far/box", { kinds: ["removed"] });
    await events.next();

    await far.client.update("/shared/box/watched", { set: { n: 2 } });
    await expect.poll(async () => (await near.client.get("/far/box/watched")).properties.n).toBe(2);

    await far.client.move("/shared/box/watched", "/gone");
    expect((await events.next()).value).toMatchObject({ type: "removed", path: "/far/box/watched" });
    await events.return();
  });

  it("turns references into keys that work on each side", async () => {
    const { key } = await near.client.create("/far/target");
    await near.client.create("/far/pointer", { to: weakReference(key) });

    const follow = async ({ client }, path) =>
      (await client.get({ key: String((await client.get(path)).properties.to) })).path;
    expect(await follow(near, "/far/pointer")).toBe("/far/target");
    expect(await follow(far, "/shared/pointer")).toBe("/shared/target");
  });

  it("streams large files both ways, and keeps nothing of one that is cut off", async () => {
    const [first, second] = [randomBytes(3_000_000), randomBytes(2_000_000)];
    await near.client.write("/far/files/big.bin", first);
    expect(readFileSync(join(root, "big.bin")).equals(first)).toBe(true);

    await near.client.write("/far/files/big.bin", second);
    expect((await near.client.readBytes("/far/files/big.bin")).equals(second)).toBe(true);

    async function* cutOff() {
      yield first;
      await expect.poll(() => readdirSync(root)).toContain("half.bin");
      throw new Error("The disk failed.");
    }
    await expect(near.client.write("/far/files/half.bin", cutOff())).rejects.toThrow("The disk failed.");
    await expect.poll(() => readdirSync(root)).toEqual(["big.bin"]);
  });

  it("is as atomic as the source behind it", async () => {
    const pair = (parent) => ["x", "y"].map((name) => ({ op: "create", path: `${parent}/${name}` }));

    expect(await near.client.commit(pair("/far"))).toHaveLength(2);
    await expect(near.client.commit(pair("/far/files"))).rejects.toMatchObject({ reason: "NOT_ATOMIC" });
    await near.client.commit(pair("/far/files"), { allowPartial: true });
    expect(readdirSync(root)).toEqual(expect.arrayContaining(["x", "y"]));
  });
});
