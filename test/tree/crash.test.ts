import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { serve } from "../support/serving.js";
import { folderWith, kindOf, names, outcome, propertiesAt, text } from "../support/setup.js";

const KILLS = 20;
const PRIVATE_MOUNTS = ["--user", "--map-root-user", "--mount"];

/** Writes the numbers 1, 2, 3… until the gateway dies. `read` gives the last one stored, and checks that it is whole. */
const batches = (name) => ({
  write: (client, n) =>
    client.commit([
      { op: "update", path: `/${name}`, increment: { n: 1 } },
      { op: "move", path: `/${name}/${n - 1}`, to: `/${name}/${n}` },
      { op: "update", path: `/${name}/${n}`, set: { n } },
    ]),
  start: (client) =>
    client.commit([`/${name}`, `/${name}/0`].map((path) => ({ op: "create", path, properties: { n: 0 } }))),
  async read(client) {
    const { n } = await propertiesAt(client, `/${name}`);
    expect([await names(client, `/${name}`), await propertiesAt(client, `/${name}/${n}`)]).toEqual([
      [`${n}`],
      { n },
    ]);
    return n;
  },
});

const contentOf = (n) => Buffer.alloc(400_000 + n, `${n};`);
const uploads = (path) => ({
  write: (client, n) => client.write(path, contentOf(n)),
  start: (client) => client.write(path, contentOf(0)),
  async read(client) {
    const bytes = await client.readBytes(path);
    const n = Number.parseInt(bytes.toString("latin1", 0, 10));
    expect(bytes.equals(contentOf(n)), `${path} is whole`).toBe(true);
    return n;
  },
});

it(
  `loses nothing acknowledged, and leaves nothing half done, in ${KILLS} kills`,
  { timeout: 300_000 },
  async () => {
    const root = folderWith();
    const args = ["--store", folderWith(), "--mount", `/disk=${root}`, "--writable"];
    const kinds = [batches("one"), batches("two"), uploads("/file"), uploads("/disk/a"), uploads("/disk/b")];
    const writers = kinds.map((kind) => ({ ...kind, acknowledged: 0 }));

    for (let kill = 0; kill <= KILLS; kill++) {
      const { client, stop } = await serve(args);
      for (const writer of writers) {
        if (kill === 0) await writer.start(client);
        const stored = await writer.read(client);
        expect([writer.acknowledged, writer.acknowledged + 1]).toContain(stored);
        writer.acknowledged = stored;
      }
      expect(await names(client, "/disk")).toEqual(["a", "b"]);
      if (kill === KILLS) break;

      const before = writers.map(({ acknowledged }) => acknowledged);
      const running = writers.map(async (writer) => {
        while (true) {
          const result = await kindOf(writer.write(client, writer.acknowledged + 1));
          if (result !== "ok") return result;
          writer.acknowledged++;
        }
      });
      await expect
        .poll(() => writers.every(({ acknowledged }, i) => acknowledged > before[i]), { interval: 5 })
        .toBe(true);
      await sleep((kill * 7) % 40);
      await stop("SIGKILL");

      expect(await Promise.all(running)).toEqual(writers.map(() => "unavailable"));
      client.close();
    }
    await expect.poll(() => fs.readdirSync(root)).toEqual(["a", "b"]);
  },
);

it("says so when the disk is full, loses nothing, and writes again once there is room", async ({ skip }) => {
  skip(
    spawnSync("unshare", [...PRIVATE_MOUNTS, "true"]).status !== 0,
    "This system does not allow user namespaces.",
  );

  const disk = folderWith();
  const script = 'mount -t tmpfs -o size=6m tmpfs "$0" && mkdir "$0/files" && exec "$@"';
  const args = ["--store", join(disk, "store"), "--mount", `/disk=${join(disk, "files")}`, "--writable"];
  const { client } = await serve(args, ["unshare", ...PRIVATE_MOUNTS, "sh", "-c", script, disk]);
  await client.write("/disk/ballast", Buffer.alloc(3_000_000));
  for (const path of ["/file", "/disk/file"]) await client.write(path, "old");

  for (const path of ["/file", "/disk/file"]) {
    expect(await outcome(client.write(path, randomBytes(8_000_000))), path).toMatch(/^exhausted.*full/);
  }

  const stored = [];
  let result = "ok";
  while (result === "ok") {
    const name = `n${stored.length}`;
    result = await outcome(
      client.create(
        `/rows/${name}`,
        { text: randomBytes(stored.length < 30 ? 30_000 : 1500).toString("hex") },
        { parents: true },
      ),
    );
    if (result === "ok") stored.push(name);
  }
  expect(result).toMatch(/^exhausted.*full/);
  const look = async () => [
    await text(client, "/file"),
    await text(client, "/disk/file"),
    await names(client, "/rows", { maxAge: 0 }),
  ];
  expect(await look()).toEqual(["old", "old", stored]);

  await client.remove("/disk/ballast");
  await client.create("/after", { text: "x".repeat(100_000) });
  expect(await look()).toEqual(["old", "old", stored]);
});
