import { createHash, randomBytes } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { folderOf } from "../../clients/typescript/fixture.js";
import { testGateway } from "../../support/gateway.js";

/** One of each way in which bytes are kept: in the node, in a record, in a blob, and in two. */
export const FILES = Object.fromEntries(
  [10, 20_000, 300_000, 2 ** 24 + 5].map((size) => [`/files/${size}`, randomBytes(size)]),
);

/** Starting up with it makes parents for a projection, and a sequencer's output. */
export function configWithFolder() {
  const root = folderOf({ "a.txt": "a", "prices.csv": "item,price\ntea,3\n" });
  return {
    sources: { docs: { connector: "filesystem", options: { root }, writable: true } },
    projections: [{ source: "docs", parent: "/library/shelf" }],
    sequencers: [{ sequencer: "csv", input: "/library/shelf/docs/*.csv", output: "/derived" }],
  };
}

/** Something of everything that a gateway stores. Returns the token of a lock. */
export async function fill(client) {
  await client.types.register(
    "<ex = 'urn:example'> [ex:note] > nt:unstructured - ex:title (string) mandatory",
  );
  await client.create("/notes/first", { "ex:title": "Żółw \u2028\n🐢" }, { type: "ex:note", parents: true });
  await client.create("/notes/first", { big: 2n ** 62n, long: "x".repeat(5_000_000) }, { sibling: true });
  for (const [path, bytes] of Object.entries(FILES)) await client.write(path, bytes, { parents: true });

  await client.versions.checkIn("/notes/first");
  await client.update("/notes/first", { set: { "ex:title": "Second" } });
  await client.update("/library/shelf/docs/a.txt", { set: { reviewed: true } });
  await client.federation.mount("docs", { parent: "/", alias: "again" });
  await client.workspaces.create("draft");
  await client.inWorkspace("draft").create("/plan", { step: 1 });
  await client.sequencers.settled();
  return (await client.locks.acquire("/notes", { deep: true })).token;
}

/** The SHA-256 of each workspace's export, binaries and mounts included. */
export async function exportsOf(client) {
  const hashOf = async (workspace) =>
    createHash("sha256")
      .update(await buffer(client.inWorkspace(workspace).export("/")))
      .digest("hex");
  return [await hashOf("default"), await hashOf("draft")];
}

export async function gatewayForTest(config = {}, options = {}) {
  const started = await testGateway(config, options);
  onTestFinished(started.close);
  return started;
}
