import { randomBytes } from "node:crypto";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import { BackupFolder } from "../../../clients/typescript/backup-folder.js";
import { connect } from "../../../clients/typescript/index.js";
import { systemClock } from "../../../gateway/base/clock.js";
import { NEVER_ABORTED } from "../../../gateway/base/waiting.js";
import { dump } from "../../../gateway/features/backup/dump.js";
import {
  packBlobs,
  packRecords,
  unpackBlobs,
  unpackRecords,
} from "../../../gateway/features/backup/packing.js";
import { Restore } from "../../../gateway/features/backup/restore.js";
import { Binaries } from "../../../gateway/storage/binaries/binaries.js";
import { Repository } from "../../../gateway/storage/repository/repository.js";
import { MANIFEST, printManifest } from "../../../model/backup.js";
import { folderOf } from "../../clients/typescript/fixture.js";
import { all, log, newFolder, openForTest, piecesOf } from "../../storage/store/folders.js";
import { runCli } from "../../support/cli.js";
import { testGateway } from "../../support/gateway.js";
import { manualClock } from "../../support/manual-clock.js";
import { gatewayForTest } from "./content.js";

const RECORDS = "records-000001.jsonl";
const BLOBS = "blobs-000001.bin";
const BYTES = randomBytes(100_000);
const backup = folderOf();

beforeAll(async () => {
  const { client, close } = await testGateway();
  await client.write("/file", BYTES);
  await client.backups.create(backup);
  await close();
});

function copyWith(name, change) {
  const copy = newFolder();
  cpSync(backup, copy, { recursive: true });
  const changed = change(readFileSync(join(copy, name)));
  if (changed === undefined) rmSync(join(copy, name));
  else writeFileSync(join(copy, name), changed);
  return copy;
}

async function partsFor(location = undefined, clock = systemClock) {
  const store = await openForTest(location);
  const binaries = new Binaries({ store, clock, log, gracePeriod: 1000 });
  return { store, clock, binaries, repository: new Repository({ store, binaries, clock }) };
}

describe("a backup that is not whole", () => {
  const flipLast = (data) => data.with(-1, data.at(-1) ^ 1);
  const withManifest = (fields) => (data) => {
    const { storeFormat, created, records, blobs, files } = JSON.parse(data);
    return printManifest({ storeFormat, created, records, blobs, files, ...fields }).data;
  };

  it.each([
    ["a changed bit", BLOBS, flipLast, /blobs-000001.bin does not match its checksum/],
    ["a short file", RECORDS, (data) => data.subarray(1), /has \d+ bytes instead of/],
    ["a missing file", BLOBS, () => undefined, /blobs-000001.bin is missing/],
    ["no manifest", MANIFEST, () => undefined, /was cut off/],
    ["half a manifest", MANIFEST, (data) => data.subarray(0, 50), /not a JSON object/],
    [
      "an edited manifest",
      MANIFEST,
      (data) => JSON.stringify({ ...JSON.parse(data), files: [] }),
      /checksum/,
    ],
    [
      "a file elsewhere",
      MANIFEST,
      withManifest({ files: [{ name: "../a", size: 1, sha256: "" }] }),
      /damaged/,
    ],
    ["a newer format", MANIFEST, () => '{"format": 2}', /has format 2.*Upgrade/],
    ["a newer store's records", MANIFEST, withManifest({ storeFormat: 3 }), /store of format 3.*Upgrade/],
  ])("is refused before anything changes: %s", async (_, name, change, message) => {
    const { client } = await gatewayForTest();

    await expect(client.backups.restore(copyWith(name, change))).rejects.toThrow(message);
    expect(await all(client.list("/"))).toEqual([]);
  });

  it("fails --check, and makes no store", async () => {
    const [damaged, store] = [copyWith(BLOBS, flipLast), join(newFolder(), "store")];
    const runs = await Promise.all([
      runCli(["restore", backup, "--check"]),
      runCli(["restore", damaged, "--check"]),
      runCli(["restore", damaged, "--store", store]),
    ]);

    expect(runs.map(({ code, stderr }) => [code === 0, stderr.includes("is damaged")])).toEqual([
      [true, false],
      [false, true],
      [false, true],
    ]);
    expect(existsSync(store)).toBe(false);
  });

  it("is not one whose manifest an editor has saved", async () => {
    const copy = copyWith(MANIFEST, (data) => `\ufeff${String(data).replaceAll("\n", "\r\n")}`);
    await expect((await BackupFolder.open(copy)).verify()).resolves.toBeUndefined();
  });
});

describe("taking a backup", () => {
  it("shows one moment while commits go on", async () => {
    const { client } = await gatewayForTest();
    await client.commit(["/a", "/b"].map((path) => ({ op: "create", path })));
    let isOver = false;
    const writing = (async () => {
      for (let n = 0; !isOver; n++)
        await client.commit([
          ...["/a", "/b"].map((path) => ({ op: "update", path, set: { n } })),
          { op: "create", path: `/a/${n}` },
        ]);
    })();

    await expect.poll(() => client.find("/a/5")).toBeDefined();
    const folder = newFolder();
    await client.backups.create(folder);
    isOver = true;
    await writing;

    const restored = (await gatewayForTest()).client;
    await restored.backups.restore(folder);
    const { n } = (await restored.get("/b")).properties;
    expect([(await restored.get("/a")).properties.n, (await all(restored.list("/a"))).length]).toEqual([
      n,
      n + 1,
    ]);
  });

  it("keeps blobs from collection until it ends, and leaves its lease behind", async () => {
    const parts = await partsFor(undefined, manualClock());
    await parts.binaries.put(piecesOf(BYTES));
    const files = dump(parts, NEVER_ABORTED);
    const records = (await files.next()).value;

    parts.clock.advance(2000);
    expect(await parts.binaries.collect()).toBeUndefined();
    expect((await all(files))[0].data.includes(BYTES)).toBe(true);
    expect(await parts.binaries.collect()).toEqual({ contents: 1, blobs: 1 });
    expect([...unpackRecords(records)].map(([table]) => table)).not.toContain("leases");
  });

  it("fails on a blob that has rotted in the store, and leaves no files", async () => {
    const { client, directory } = await gatewayForTest();
    await client.write("/file", BYTES);
    const blobs = join(directory, "graftway-data", "blobs");
    writeFileSync(join(blobs, readdirSync(blobs)[0]), randomBytes(BYTES.length));

    const folder = newFolder();
    await expect(client.backups.create(folder)).rejects.toMatchObject({ reason: "STORE_DAMAGED" });
    expect(readdirSync(folder)).toEqual([]);
  });

  it("never overwrites another", async () => {
    const { client } = await gatewayForTest();
    await expect(client.backups.create(backup)).rejects.toThrow(/new or empty folder/);
    expect(readdirSync(backup).sort()).toEqual([BLOBS, MANIFEST, RECORDS]);
  });

  it("takes admin access in every workspace, as does a restore", async () => {
    const token = "a-token-of-sixteen-characters";
    const roles = { some: { admin: ["/"], workspaces: ["default"] } };
    const { address } = await gatewayForTest({
      access: { roles, tokens: [{ name: "ann", token, roles: ["some"] }] },
    });
    const client = connect(address, { token });

    await expect(client.backups.create(newFolder())).rejects.toMatchObject({ kind: "forbidden" });
    await expect(client.backups.restore(backup)).rejects.toMatchObject({ kind: "forbidden" });
    client.close();
  });

  it("packs any records and blobs so that they unpack the same", async () => {
    const text = fc.string({ unit: "binary" });
    const records = fc.array(
      fc.tuple(text, text, fc.oneof(text, fc.nat(), fc.constant(null), fc.array(text))),
    );
    const blobs = fc.array(fc.record({ id: text, data: fc.uint8Array().map((it) => Buffer.from(it)) }));
    const unpacked = async (files, unpack) => (await all(files)).flatMap((file) => [...unpack(file)]);

    await fc.assert(
      fc.asyncProperty(records, blobs, async (someRecords, someBlobs) => {
        expect(await unpacked(packRecords(Readable.from(someRecords)), unpackRecords)).toEqual(someRecords);
        expect(await unpacked(packBlobs(Readable.from(someBlobs)), unpackBlobs)).toEqual(someBlobs);
      }),
    );
  });
});

describe("a restore", () => {
  const config = {
    sources: { spare: { connector: "memory" } },
    projections: [{ source: "spare", parent: "/a" }],
  };

  it.each([
    ["a bare node", (client) => client.create("/a/b"), "the node /a/b"],
    [
      "a property of a projection's parent",
      (client) => client.update("/a", { set: { n: 1 } }),
      "the node /a",
    ],
    ["a property of the root", (client) => client.update("/", { set: { n: 1 } }), "the node /"],
    ["a type", (client) => client.types.register("[note]"), "types.definitions"],
    ["a workspace", (client) => client.workspaces.create("draft"), "workspaces"],
  ])("is refused by a store with %s", async (_, change, what) => {
    const { client } = await gatewayForTest(config);
    await change(client);

    const refusal = { reason: "STORE_NOT_EMPTY", message: expect.stringContaining(`${what}.`) };
    await expect(client.backups.restore(backup)).rejects.toMatchObject(refusal);
    expect(await client.find("/file")).toBeUndefined();
  });

  /** Loads the records and stops short of the blobs. */
  async function cutOff(store) {
    const folder = await BackupFolder.open(backup);
    const load = new Restore(await partsFor(store), folder.manifest);
    await load.begin([]);
    const [records] = await all(folder.files());
    await expect(load.fill(Readable.from([records]))).rejects.toThrow(/is missing/);
    return () => load.fill(folder.files());
  }

  it("that is cut off leaves a store that no gateway starts on, until it is run again", async () => {
    const store = newFolder();
    await cutOff(store);
    await expect(testGateway({ store }, { directory: store })).rejects.toThrow(
      /run "graftway restore" again/,
    );

    expect((await runCli(["restore", backup, "--store", store])).code).toBe(0);
    const { client } = await gatewayForTest({ store });
    expect((await client.readBytes("/file")).equals(BYTES)).toBe(true);
  });

  it("that is cut off under a running gateway is not served, and gives way to the next", async () => {
    const store = newFolder();
    const { client, gateway } = await gatewayForTest({ store, http: "127.0.0.1:0" });
    const readiness = async () => (await fetch(`http://${gateway.httpAddress}/readyz`)).status;
    const carryOn = await cutOff(store);

    await expect(client.get("/file")).rejects.toThrow(/restore that has not finished/);
    await expect(client.create("/new")).rejects.toThrow(/restore that has not finished/);
    await expect.poll(readiness).toBe(503);

    await client.backups.restore(backup);
    await expect(carryOn()).rejects.toThrow(/taken this store over/);
    expect((await client.readBytes("/file")).equals(BYTES)).toBe(true);
    expect(await readiness()).toBe(200);
  });
});
