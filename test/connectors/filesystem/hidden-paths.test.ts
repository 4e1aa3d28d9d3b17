import fs from "node:fs";
import { dirname } from "node:path";
import { describe, expect, it } from "vitest";
import { connect, failure, openSource } from "./source.js";

/** A folder with these files and links, opened with some of its paths hidden. */
async function hiding(hidden, files, links = {}, options = {}) {
  const { root, disk } = await openSource(files);
  for (const [name, target] of Object.entries(links)) {
    fs.mkdirSync(dirname(disk(name)), { recursive: true });
    fs.symlinkSync(target, disk(name));
  }
  return { disk, ...(await connect(root, options, hidden.map(disk))) };
}

const FILES = {
  "var/store/lock.mdb": "lock",
  "var/store/blobs/1": "blob",
  "etc/key": "secret",
  open: "open",
};
const HIDDEN = ["var/store", "etc/key", "later/token"];

describe("a hidden path", () => {
  it("is absent under every name", async () => {
    const links = { "to-key": "etc/key", "to-store": "var/store", "to-blob": "var/store/blobs/1", to: "etc" };
    const source = await hiding(HIDDEN, FILES, links);
    fs.linkSync(source.disk("etc/key"), source.disk("hard-key"));
    fs.linkSync(source.disk("var/store/lock.mdb"), source.disk("hard-lock"));
    fs.linkSync(source.disk("open"), source.disk("open-too"));

    expect(await source.walk()).toEqual(["/etc", "/open", "/open-too", "/to", "/var"]);
    for (const path of [
      ...["/var/store", "/var/store/lock.mdb", "/var/store/blobs/1", "/etc/key", "/to/key", "/to-key"],
      ...["/to-store", "/to-store/lock.mdb", "/to-blob", "/hard-key", "/hard-lock"],
    ]) {
      const answers = [await source.get(path), await source.page(path, 10), await source.text(path)];
      expect(answers, path).toEqual([undefined, undefined, undefined]);
      expect(await source.realPath("/to-store/lock.mdb")).toBe("/to-store/lock.mdb");
      await expect(source.patch(path, { "jcr:data": "new" })).rejects.toEqual(failure("not-found"));
      await expect(source.move(path, "/out")).rejects.toEqual(failure("not-found"));
      await expect(source.remove(path)).rejects.toEqual(failure("not-found"));
    }
  });

  it("cannot be created, directly or by a move, whether or not it exists", async () => {
    const { create, move, disk } = await hiding(HIDDEN, { ...FILES, "mine/token": "mine" }, { to: "etc" });

    await expect(move("/mine", "/later")).rejects.toEqual(failure("refused", "secret file"));
    await create("/later");
    for (const path of ["/later/token", "/etc/key", "/to/key", "/var/store"]) {
      await expect(create(path, { "jcr:data": "mine" })).rejects.toEqual(failure("refused", "secret file"));
      await expect(move("/open", path)).rejects.toEqual(failure("refused", "secret file"));
    }
    await expect(create("/var/store/new")).rejects.toEqual(failure("not-found"));
    expect(fs.readdirSync(disk("later"))).toEqual([]);
  });

  it("keeps the folders and links that it leads through in place, and no others", async () => {
    const links = { current: "a/v1", other: "a/v1", up: "a" };
    const { move, remove, text, disk } = await hiding(["current/key"], { "a/v1/key": "secret" }, links);

    for (const path of ["/current", "/a", "/a/v1", "/up/v1"]) {
      await expect(remove(path)).rejects.toEqual(failure("refused", "secret file"));
      await expect(move(path, "/moved")).rejects.toEqual(failure("refused", "secret file"));
    }
    await move("/other", "/moved");
    expect(await text("/moved/key")).toBeUndefined();
    await remove("/moved");
    expect(fs.readFileSync(disk("current/key"), "utf8")).toBe("secret");
  });

  it("stays hidden when it appears, is replaced, or is pointed elsewhere", async () => {
    const { disk, walk, text } = await hiding(["key"], { first: "1", second: "2", third: "3" });
    const replace = (make) => (make(disk("next")), fs.renameSync(disk("next"), disk("key")));
    expect(await walk()).toEqual(["/first", "/second", "/third"]);

    replace((next) => fs.linkSync(disk("first"), next));
    expect(await walk()).toEqual(["/second", "/third"]);
    replace((next) => fs.symlinkSync("second", next));
    expect(await text("/second")).toBeUndefined();
    replace((next) => fs.symlinkSync(disk("third"), next));
    expect(await walk()).toEqual(["/first"]);
  });

  it("covers the next version of a Kubernetes secret before it is in use", async () => {
    const files = { "..2026_01/token": "old", "..2026_01/ca": "ca", "..2026_02/token": "new" };
    const links = { "..data": "..2026_01", token: "..data/token", ca: "..data/ca" };
    const { walk, disk } = await hiding(["token"], files, links);
    expect(await walk()).toEqual([
      "/..2026_01",
      "/..2026_01/ca",
      "/..2026_02",
      "/..data",
      "/..data/ca",
      "/ca",
    ]);

    fs.symlinkSync("..2026_02", disk("..data_tmp"));
    fs.renameSync(disk("..data_tmp"), disk("..data"));
    expect(await walk()).toEqual(["/..2026_01", "/..2026_01/ca", "/..2026_02", "/..data"]);
  });

  it("may be a loop of links", async () => {
    const { walk } = await hiding(["a"], { open: "" }, { a: "b", b: "a" });
    expect(await walk()).toEqual(["/open"]);
  });

  it.each(["var/store", "var/store/blobs"])("leaves a source with the root %s empty", async (root) => {
    const { disk } = await openSource(FILES);
    const { walk, text, create, warnings } = await connect(disk(root), {}, [disk("var/store")]);

    expect([await walk(), await text("/lock.mdb"), await text("/1")]).toEqual([[], undefined, undefined]);
    await expect(create("/new")).rejects.toEqual(failure("refused"));
    expect(warnings).toEqual([expect.stringContaining("store")]);
  });

  it.each([{}, { poll: "10ms" }])("sends no events with the options %j", async (options) => {
    const { disk, watch } = await hiding(HIDDEN, FILES, { "to-key": "etc/key" }, options);
    const { heard } = await watch();

    fs.writeFileSync(disk("var/store/lock.mdb"), "changed");
    fs.writeFileSync(disk("var/store/new"), "");
    fs.rmSync(disk("etc/key"));
    fs.mkdirSync(disk("later"));
    fs.writeFileSync(disk("later/token"), "secret");
    for (const folder of ["var", "etc", "later"]) fs.writeFileSync(disk(`${folder}/last`), "");

    const events = await heard("created /var/last", "created /etc/last", "created /later/last");
    expect(events.filter((event) => /store|key|token/.test(event))).toEqual([]);
  });
});
