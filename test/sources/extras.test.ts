import fs from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import {
  all,
  files,
  folderWith,
  kindOf,
  open,
  outcome,
  plugin,
  propertiesAt,
  text,
  watching,
} from "../support/setup.js";

async function disk(more = {}, config = {}) {
  const root = folderWith({ "dir/a.txt": "a", "b.txt": "b" });
  const gateway = await open({ disk: files(root, more) }, config);
  const ownerOf = async (path) => (await propertiesAt(gateway.client, path)).owner;
  return { ...gateway, root, ownerOf };
}

it("are read as part of the node, change its etag, and outlast an upload and a restart", async () => {
  const directory = folderWith();
  const first = await disk({}, { directory });
  const before = await first.client.get("/disk/b.txt");
  const { etag } = await first.client.update("/disk/b.txt", {
    set: { owner: "ann" },
    addMixins: ["mix:title"],
  });
  expect(await kindOf(first.client.write("/disk/b.txt", "lost", { etag: before.etag }))).toBe("conflict");
  await first.client.write("/disk/b.txt", "new", { etag });
  await first.close();

  const { client } = await open({ disk: files(first.root) }, { directory });
  const expected = { mixinTypes: ["mix:title"], properties: { owner: "ann", "jcr:mimeType": "text/plain" } };
  expect([await client.get("/disk/b.txt"), (await all(client.list("/disk")))[0]]).toMatchObject([
    expected,
    expected,
  ]);
  expect(fs.readdirSync(first.root)).toEqual(["b.txt", "dir"]);

  await client.update("/disk/b.txt", { unset: ["owner"], removeMixins: ["mix:title"] });
  const { mixinTypes, properties } = await client.get("/disk/b.txt");
  expect([mixinTypes, properties.owner]).toEqual([[], undefined]);
});

it("follow the move of a folder above, and go with a removal", async () => {
  const { client, root, ownerOf } = await disk();
  await client.update("/disk/dir/a.txt", { set: { owner: "ann" } });

  await client.move("/disk/dir", "/disk/moved");
  expect(await ownerOf("/disk/moved/a.txt")).toBe("ann");

  await client.remove("/disk/moved", { recursive: true });
  for (const name of ["dir", "moved"]) {
    fs.renameSync(folderWith({ "a.txt": "another" }), join(root, name));
    expect(await ownerOf(`/disk/${name}/a.txt`)).toBeUndefined();
  }
});

it("survive a file being replaced by a move, again and again, while it is watched", async () => {
  const { client, ownerOf } = await disk();
  await watching(client, "/disk");

  for (let owner = 0; owner < 25; owner++) {
    await client.create("/disk/next", { "jcr:data": "x", owner });
    await client.remove("/disk/b.txt");
    await client.move("/disk/next", "/disk/b.txt");
    expect(await ownerOf("/disk/b.txt")).toBe(owner);
  }
});

it("stay behind when a move fails", async () => {
  const root = folderWith({ "a.txt": "a" });
  const { client } = await open({ disk: files(root, { options: { root, exclude: "b/*" }, watch: false }) });
  await client.create("/disk/dir", { owner: "ann" });
  await client.write("/disk/dir/inner", "would be hidden");

  expect(await kindOf(client.move("/disk/dir", "/disk/b"))).toBe("refused");
  fs.mkdirSync(join(root, "b"));
  expect([await propertiesAt(client, "/disk/dir"), await propertiesAt(client, "/disk/b")]).toEqual([
    { owner: "ann" },
    {},
  ]);
});

it("outlast an editor's save, but not a removal from outside", async () => {
  const { client, root, ownerOf } = await disk();
  const file = join(root, "b.txt");
  await client.update("/disk/b.txt", { set: { owner: "ann" } });
  const watch = await watching(client, "/disk/b.txt");

  fs.writeFileSync(`${file}.tmp`, "saved");
  fs.renameSync(`${file}.tmp`, file);
  await watch.hears(["updated /disk/b.txt"]);
  expect(await ownerOf("/disk/b.txt")).toBe("ann");

  // Nothing tells of the drop, which is given longer on each try.
  let pause = 50;
  const ownerOfSuccessor = async () => {
    fs.rmSync(file);
    await new Promise((resolve) => setTimeout(resolve, (pause *= 2)));
    fs.writeFileSync(file, "another");
    return (await client.get("/disk/b.txt", { maxAge: 0 })).properties.owner;
  };
  await expect.poll(ownerOfSuccessor).toBeUndefined();
});

it("follow an outside move that the source reports", async () => {
  const state = { name: "a", listener: undefined, from: undefined };
  const connector = {
    get(path) {
      if (path.name === "a") state.from = path;
      return path.isRoot || path.name === state.name ? {} : undefined;
    },
    watch: (_, listener) => void (state.listener = listener),
  };
  const { client } = await open({ p: plugin(connector, { extraProperties: true }) });
  await client.update("/p/a", { set: { owner: "ann" } });

  state.name = "b";
  state.listener.change({ type: "moved", from: state.from, path: state.from.ancestor(1).child("b") });
  await expect.poll(() => propertiesAt(client, "/p/b")).toEqual({ owner: "ann" });
});

it("are all that a read-only source takes, if the operator allows them", async () => {
  const { client, ownerOf } = await disk({ writable: false, extraProperties: true });
  await client.commit(
    ["/disk/b.txt", "/disk/dir"].map((path) => ({ op: "update", path, set: { owner: "ann" } })),
  );
  expect([await ownerOf("/disk/b.txt"), await ownerOf("/disk/dir")]).toEqual(["ann", "ann"]);

  const attempts = [
    client.update("/disk/b.txt", { set: { "jcr:data": "new" } }),
    client.update("/disk/b.txt", { unset: ["jcr:data"] }),
    client.write("/disk/b.txt", "new"),
    client.create("/disk/c"),
    client.move("/disk/b.txt", "/disk/c"),
    client.remove("/disk/b.txt"),
  ];
  expect(await Promise.all(attempts.map(kindOf))).toEqual(Array(6).fill("refused"));
  expect(await text(client, "/disk/b.txt")).toBe("b");
});

it.each([{ writable: false }, { extraProperties: false }])("are refused under %o", async (settings) => {
  const { client } = await disk(settings);
  expect(await kindOf(client.update("/disk/b.txt", { set: { owner: "ann" } }))).toBe("refused");
});

it("past 1 MiB are refused before the file is touched", async () => {
  const { client } = await disk();
  const half = "x".repeat(600_000);
  await client.update("/disk/b.txt", { set: { one: half } });

  const update = client.update("/disk/b.txt", { set: { two: half, "jcr:data": "changed" } });
  expect(await outcome(update)).toMatch(/^exhausted.*1 MiB/);
  expect(await text(client, "/disk/b.txt")).toBe("b");
});
