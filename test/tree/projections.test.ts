import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import {
  all,
  files,
  folderWith,
  kindOf,
  memory,
  names,
  open,
  outcome,
  propertiesAt,
  text,
  watching,
} from "../support/setup.js";

const library = () => memory({ manuals: { intro: { n: 1 }, setup: { n: 2 } }, notes: { todo: { n: 3 } } });

describe("aliases", () => {
  it("default to the external path's last name, or the source's for its root, and get their parents made", async () => {
    const projections = [
      { source: "lib" },
      { source: "lib", externalPath: "/manuals", parent: "/a/b" },
      { source: "lib", externalPath: "/notes", parent: "/a", alias: "memo" },
    ];
    const { client } = await open({ lib: library() }, { projections });

    expect((await client.federation.mounts()).map(({ path }) => path)).toEqual([
      "/lib",
      "/a/b/manuals",
      "/a/memo",
    ]);
    expect(await names(client, "/a")).toEqual(["b", "memo"]);
    expect((await client.get("/a/b/manuals")).parentKey).toBe((await client.get("/a/b")).key);
    expect((await client.get("/a/b")).key).toMatch(/^local:/);
  });

  it("match on whole segments, and the longest wins, inside another source too", async () => {
    const { client } = await open({ lib: library(), other: memory({ x: { n: 9 } }) });
    await client.federation.mount("other", { parent: "/lib/manuals", alias: "int" });
    await client.federation.mount("other", { parent: "/lib/not/there" });

    expect(await propertiesAt(client, "/lib/manuals/int/x")).toEqual({ n: 9 });
    expect(await propertiesAt(client, "/lib/manuals/intro")).toEqual({ n: 1 });
    expect(await names(client, "/lib/manuals", { pageSize: 1 })).toEqual(["intro", "setup", "int"]);
    expect(await names(client, "/lib")).toContain("not");
    expect(await names(client, "/lib/not/there")).toEqual(["other"]);
  });

  it("are refused where a child or a mount has the name, or nothing is there to show", async () => {
    const { client } = await open({ lib: library() });
    await client.create("/mine");

    const mount = (source, options) => kindOf(client.federation.mount(source, options));
    expect(await mount("lib", {})).toBe("already-exists");
    expect(await mount("lib", { alias: "mine" })).toBe("already-exists");
    expect(await mount("lib", { parent: "/lib", alias: "notes" })).toBe("already-exists");
    expect(await mount("lib", { externalPath: "/nothing" })).toBe("not-found");
    expect(await mount("nobody", {})).toBe("not-found");
    expect(await mount("lib", { alias: "a/b" })).toBe("invalid");
    expect(await client.federation.mounts()).toHaveLength(1);
  });

  it("go to exactly one of many who ask for the same at once", async () => {
    const { client } = await open({ lib: library() }, { projections: [] });
    const kinds = await Promise.all(Array.from({ length: 8 }, () => kindOf(client.federation.mount("lib"))));
    expect(kinds.sort()).toEqual([...Array(7).fill("already-exists"), "ok"]);
  });
});

describe("keys", () => {
  it("are the same through every projection, and lead to the oldest that is left", async () => {
    const { client } = await open({ lib: library() }, { projections: [] });
    await client.federation.mount("lib", { externalPath: "/manuals", alias: "z" });
    await client.federation.mount("lib", { alias: "a" });
    const { key, path } = await client.get("/a/manuals/intro");

    expect([path, (await client.get("/z/intro")).key]).toEqual(["/a/manuals/intro", key]);
    expect((await client.get({ key })).path).toBe("/z/intro");
    await client.federation.unmount("/z");
    expect((await client.get({ key })).path).toBe("/a/manuals/intro");
    await client.federation.unmount("/a");
    expect(await kindOf(client.get({ key }))).toBe("not-found");
  });

  it("reach nothing outside every projection", async () => {
    const root = folderWith({ "shown/a": "a", "secret/b": "b" });
    const { client } = await open(
      { disk: files(root) },
      { projections: [{ source: "disk", externalPath: "/shown" }] },
    );

    expect((await client.get({ key: "disk:/shown/a" })).path).toBe("/shown/a");
    for (const key of ["disk:/secret/b", "disk:/shown/../secret/b", "disk:/", "disk:id", "nobody:/a"]) {
      expect(await kindOf(client.get({ key }))).toBe("not-found");
      expect(await kindOf(client.remove({ key }, { recursive: true }))).toBe("not-found");
    }
    expect(await kindOf(client.get({ key: "no colon" }))).toBe("invalid");
  });

  it("and paths of a listing lead back to the same node, whatever its name", async () => {
    const odd = ["a b", "a%20b", "100%", "note ", "photo[2]", "12:30.log", "[id].tsx"];
    const { client } = await open({
      disk: files(folderWith(Object.fromEntries(odd.map((name) => [name, name])))),
    });

    const listed = await all(client.list("/disk"));
    expect(listed.map(({ name }) => name).sort()).toEqual(odd.sort());
    for (const { name, key, path } of listed) {
      expect([await text(client, path), await text(client, { key })]).toEqual([name, name]);
    }
    expect(await outcome(client.get("/disk/photo[2]"))).toMatch(/^not-found.*\/disk\/photo\[2\]\[1\]/);
  });
});

describe("a child that appears under a mount's name", () => {
  async function hidden() {
    const root = folderWith({ "dir/kept": "kept" });
    const { client } = await open({ disk: files(root), lib: library() });
    await client.federation.mount("lib", { externalPath: "/notes", parent: "/disk/dir", alias: "spot" });
    const watch = await watching(client, "/disk");
    fs.mkdirSync(join(root, "dir/spot"));
    fs.writeFileSync(join(root, "dir/spot/hidden"), "hidden");
    return { client, root, watch };
  }

  it("is hidden in every operation", async () => {
    const { client, root, watch } = await hidden();
    const byKey = { key: "disk:/dir/spot/hidden" };

    expect(await names(client, "/disk/dir", { maxAge: 0 })).toEqual(["kept", "spot"]);
    expect(await names(client, "/disk/dir/spot")).toEqual(["todo"]);
    for (const target of ["/disk/dir/spot/hidden", byKey]) {
      expect(await kindOf(client.get(target))).toBe("not-found");
      expect(await kindOf(client.readBytes(target))).toBe("not-found");
      expect(await kindOf(client.update(target, { set: { a: 1 } }))).toBe("not-found");
      expect(await kindOf(client.remove(target))).toBe("not-found");
      expect(await kindOf(client.copy(target, "/stolen"))).toBe("not-found");
    }
    expect(await kindOf(client.write(byKey, "new"))).toBe("not-found");
    expect(await kindOf(client.move("/disk/dir/kept", "/disk/dir/spot"))).toBe("already-exists");

    await client.copy("/disk/dir", "/copy");
    expect(await names(client, "/copy/spot")).toEqual(["todo"]);
    fs.mkdirSync(join(root, "last"));
    await watch.hears(["created /disk/last"]);
  });

  it("shows once the mount has gone", async () => {
    const { client, watch } = await hidden();
    await client.federation.unmount("/disk/dir/spot");

    expect(await text(client, "/disk/dir/spot/hidden")).toBe("hidden");
    await expect.poll(() => watch.lines).toContain("created /disk/dir/spot");
  });
});

describe("a mount's root, and what is above it", () => {
  it("cannot be removed or moved through any alias, and unmounting deletes nothing", async () => {
    const { client } = await open({ lib: library() });
    await client.federation.mount("lib", { externalPath: "/manuals/intro", parent: "/up/here" });

    for (const path of ["/", "/lib", "/up", "/up/here/intro", "/lib/manuals", "/lib/manuals/intro"]) {
      expect(await kindOf(client.remove(path, { recursive: true })), path).toBe("refused");
      expect(await kindOf(client.move(path, `${path}-new`)), path).toBe("refused");
    }
    await client.federation.unmount("/up/here/intro");
    expect(await propertiesAt(client, "/lib/manuals/intro")).toEqual({ n: 1 });
    expect(await outcome(client.federation.unmount("/lib"))).toMatch(/^refused.*configuration/);
    expect(await kindOf(client.federation.unmount("/up"))).toBe("not-found");
  });
});

describe("a shared subtree of the own tree", () => {
  it("is one node under two paths", async () => {
    const { client } = await open();
    const { key } = await client.create("/team/a/doc", { n: 1 }, { parents: true });
    await client.federation.mount("local", { externalPath: "/team/a", parent: "/shared" });
    await client.get("/team/a/doc");

    await client.update("/shared/a/doc", { set: { n: 2 } });
    expect(await client.get({ key })).toMatchObject({ path: "/team/a/doc", properties: { n: 2 } });
    expect((await client.get("/shared/a/doc")).key).toBe(key);
  });

  it("may not end up inside itself, directly or through another", async () => {
    const { client } = await open();
    await client.commit(["/a", "/b"].map((path) => ({ op: "create", path })));
    const share = (externalPath, parent) =>
      outcome(client.federation.mount("local", { externalPath, parent, alias: "s" }));

    expect(await share("/a", "/a/deep")).toMatch(/^invalid.*inside itself/);
    expect(await share("/", "/b")).toMatch(/^invalid.*inside itself/);
    expect(await share("/a", "/b")).toBe("ok");
    expect(await share("/b", "/a")).toMatch(/^invalid.*inside itself/);
    expect(await names(client, "/a")).toEqual([]);
  });
});

describe("a restart", () => {
  it("keeps clients' projections, the own tree, and which projection is the oldest", async () => {
    const [directory, sources] = [folderWith(), { disk: files(folderWith({ a: "a" })) }];
    const first = await open(sources, { directory, projections: [] });
    await first.client.federation.mount("disk", { parent: "/by", alias: "client" });
    const { key } = await first.client.create("/mine", { n: 1 });
    await first.close();

    const { client } = await open(sources, { directory });
    expect((await client.federation.mounts()).map(({ path }) => path)).toEqual(["/by/client", "/disk"]);
    expect((await client.get({ key: "disk:/a" })).path).toBe("/by/client/a");
    expect(await client.get({ key })).toMatchObject({ path: "/mine", properties: { n: 1 } });
  });
});

describe("a new configuration", () => {
  it("changes mounts and TTLs, and keeps a source whose options are the same", async () => {
    const { client, reconfigure } = await open({ lib: library() });
    await client.create("/lib/new");
    const watch = await watching(client, "/");

    const lib = { ...library(), cache: { ttl: 0 } };
    await reconfigure({ sources: { lib }, projections: [{ source: "lib", alias: "books" }] });

    await client.get("/books/new");
    expect((await client.get("/books/new")).cache).toBe("miss");
    expect(await names(client, "/")).toEqual(["books"]);
    await watch.hears(["removed /lib", "created /books"]);
  });

  it("reopens a source whose options changed, and serves nothing of the old one", async () => {
    const { client, reconfigure } = await open({ disk: files(folderWith({ a: "old" })) });
    await client.get("/disk/a");
    const watch = await watching(client, "/disk");

    const root = folderWith({ b: "new" });
    await reconfigure({ sources: { disk: files(root) }, projections: [{ source: "disk" }] });

    expect([await client.find("/disk/a"), await names(client, "/disk")]).toEqual([undefined, ["b"]]);
    await expect.poll(() => watch.lines).toContain("resync /disk");
    fs.mkdirSync(join(root, "c"));
    await expect.poll(() => watch.lines).toContain("created /disk/c");
  });

  it("keeps a client's projection while its source is missing, and tells watchers when it is back", async () => {
    const { client, reconfigure } = await open({ lib: library() }, { projections: [] });
    await client.federation.mount("lib");
    const watch = await watching(client, "/");

    await reconfigure({});
    expect(await names(client, "/")).toEqual([]);
    await watch.hears(["resync /lib"]);
    watch.lines.length = 0;

    await reconfigure({ sources: { lib: library() } });
    expect(await names(client, "/")).toEqual(["lib"]);
    await expect.poll(() => watch.lines).toContain("resync /lib");
  });

  it("changes nothing if it is refused", async () => {
    const { client, reconfigure } = await open({ lib: library() });
    await client.create("/mine", { n: 1 });
    await client.create("/lib/new");

    const projections = [
      { source: "other", parent: "/made" },
      { source: "other", alias: "mine" },
    ];
    expect(await kindOf(reconfigure({ sources: { other: memory() }, projections }))).toBe("already-exists");

    expect(await names(client, "/")).toEqual(["mine", "lib"]);
    expect(await names(client, "/lib")).toContain("new");
    expect((await client.federation.sources()).sources.map(({ name }) => name)).toEqual(["lib", "local"]);
  });

  const overNotes = [{ source: "lib" }, { source: "other", parent: "/lib", alias: "notes" }];

  it("is refused if it adds a projection over a child of another source, at the start or later", async () => {
    const sources = { lib: library(), other: memory() };
    const refusal = '"/lib/notes" already exists in the source "lib"';
    await expect(open(sources, { projections: overNotes })).rejects.toThrow(refusal);

    const { client, reconfigure } = await open({ lib: sources.lib });
    await expect(reconfigure({ sources, projections: overNotes })).rejects.toThrow(refusal);
    expect((await client.get("/lib/notes")).key).toMatch(/^lib:/);
  });

  it("is only warned of a child that appears later under a projection", async () => {
    const config = (lib) => ({ sources: { lib, other: memory() }, projections: overNotes });
    const { logs, reconfigure } = await open(config(memory()).sources, { projections: overNotes });

    await reconfigure(config(library()));
    await expect.poll(() => logs.map(({ msg }) => msg).join()).toContain("/lib/notes hides lib:/notes");
  });

  it("takes a projection inside a source that is down", async () => {
    const lib = { connector: "filesystem", options: { root: "missing" } };
    const { client } = await open({ lib, other: memory() }, { projections: overNotes });
    expect((await client.get("/lib/notes")).key).toMatch(/^other:/);
  });
});
