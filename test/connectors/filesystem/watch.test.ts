import fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Path } from "../../../model/path.js";
import { failure, openHandles, openSource, unprivileged } from "./source.js";

const crowd = Object.fromEntries(Array.from({ length: 1001 }, (_, i) => [`crowd-${i}`, ""]));

describe.each([
  ["a small folder", {}, {}],
  ["a large folder", crowd, {}],
  ["a polled folder", {}, { poll: "20ms" }],
])("in %s", (_, others, options) => {
  it("tells created from updated, also when an editor saves by renaming", async () => {
    const { watch, disk, outside } = await openSource({ ...others, old: "1" }, options);
    const { heard } = await watch("/", 1);

    fs.writeFileSync(join(outside, "saved"), "22");
    fs.renameSync(join(outside, "saved"), disk("old"));
    expect(new Set(await heard("updated /old"))).toEqual(new Set(["updated /old"]));

    fs.appendFileSync(disk("old"), "3");
    await heard("updated /old");

    for (const name of ["draft~", ".x.swp", "x.swp"]) fs.writeFileSync(disk(name), "");
    await heard("created /draft~", "created /.x.swp", "created /x.swp");

    fs.renameSync(disk("old"), disk("new"));
    await heard("removed /old", "created /new");
  });
});

describe("changes", () => {
  it("ends on the last of two writes 20 ms apart", async () => {
    const { connector, disk } = await openSource({ file: "0" });
    let latest;
    const listener = { change: () => (latest = fs.readFileSync(disk("file"), "utf8")), fail() {} };
    await connector.watch({ path: Path.root, depth: 1 }, listener, new AbortController().signal);

    for (const last of ["a", "b", "c"]) {
      fs.writeFileSync(disk("file"), "1");
      await sleep(20);
      fs.writeFileSync(disk("file"), last);
      await expect.poll(() => latest).toBe(last);
    }
  });

  it("reports every file of 200 folders that are filled as soon as they are made", async () => {
    const { watch, disk } = await openSource();
    const { heard } = await watch();

    const expected = [];
    for (let n = 0; n < 200; n++) {
      await fs.promises.mkdir(disk(`${n}/a/b`), { recursive: true });
      await fs.promises.writeFile(disk(`${n}/a/b/file`), "x");
      expected.push(`created /${n}`, `created /${n}/a`, `created /${n}/a/b`, `created /${n}/a/b/file`);
    }
    const created = (await heard(...expected)).filter((event) => event.startsWith("created"));
    expect(created).toHaveLength(800);
  });

  it("reports a file that came and went between two looks, which a reader may have met", async () => {
    const { watch, disk } = await openSource();
    const { heard } = await watch();
    fs.writeFileSync(disk("brief"), "");
    fs.unlinkSync(disk("brief"));
    await heard("removed /brief");
  });

  it("says nothing of hidden names, temporary files, a folder's own state, or what lies deeper", async () => {
    const { watch, disk, patch } = await openSource({ file: "", "sub/": "" }, { exclude: "*.log" });
    const { heard } = await watch("/", 1);

    fs.writeFileSync(disk("x.log"), "");
    fs.writeFileSync(disk("sub/deep"), "");
    fs.symlinkSync("..", disk("out"));
    await patch("/file", { "jcr:data": "new" });
    const first = await heard("updated /file");
    fs.mkdirSync(disk("last"));
    expect(new Set([...first, ...(await heard("created /last"))])).toEqual(
      new Set(["updated /file", "created /last"]),
    );
  });

  it("hears of names that are not UTF-8", async () => {
    const { watch, root } = await openSource();
    const { heard } = await watch();
    const raw = (name) => Buffer.from(`${root}/${name}`, "latin1");

    fs.mkdirSync(raw("d\xe9"));
    await heard("created /d\uefe9");
    fs.writeFileSync(raw("d\xe9/f\xe8"), "");
    await heard("created /d\uefe9/f\uefe8");
    fs.rmSync(raw("d\xe9"), { recursive: true });
    await heard("removed /d\uefe9");
  });

  it("goes on in a folder that took another's place", async () => {
    const { watch, disk } = await openSource({ "a/old": "" });
    const [deep, shallow] = [await watch(), await watch("/a", 1)];

    fs.rmSync(disk("a"), { recursive: true });
    fs.mkdirSync(disk("a"));
    fs.writeFileSync(disk("a/new"), "");
    for (const { heard } of [deep, shallow]) await heard("removed /a", "created /a", "created /a/new");

    fs.appendFileSync(disk("a/new"), "x");
    for (const { heard } of [deep, shallow]) await heard("updated /a/new");
  });

  it("keeps a mirror right through random changes", async () => {
    const path = fc
      .array(fc.constantFrom("a", "b"), { minLength: 1, maxLength: 3 })
      .map((names) => names.join("/"));
    const step = fc.tuple(
      fc.constantFrom("write", "mkdir", "remove", "move"),
      path,
      path,
      fc.constantFrom(0, 0, 2, 15),
    );

    const mirrors = fc.asyncProperty(fc.array(step, { minLength: 25, maxLength: 25 }), async (steps) => {
      const { watch, disk, walk } = await openSource();
      const { events } = await watch();

      for (const [action, first, second, pause] of steps) {
        try {
          if (action === "write") fs.writeFileSync(disk(first), second);
          if (action === "mkdir") fs.mkdirSync(disk(first), { recursive: true });
          if (action === "remove") fs.rmSync(disk(first), { recursive: true });
          if (action === "move") fs.renameSync(disk(first), disk(second));
        } catch {
          continue;
        }
        if (pause) await sleep(pause);
      }

      const actual = await walk();
      function mirror() {
        let paths = [];
        for (const [type, changed] of events.map((event) => event.split(" "))) {
          const isBelow = (other) => `${other}/`.startsWith(`${changed}/`);
          if (type === "created") paths.push(changed);
          if (type === "removed" || type === "reset") paths = paths.filter((other) => !isBelow(other));
          if (type === "reset") paths.push(...actual.filter(isBelow));
        }
        return new Set(paths);
      }
      await expect.poll(mirror, { timeout: 10_000 }).toEqual(new Set(actual));
    });
    await fc.assert(mirrors, { numRuns: 15, endOnFailure: true });
  });
});

describe("scopes", () => {
  it("follows one file from before its folders exist until they are moved away", async () => {
    const { watch, disk } = await openSource();
    const { heard } = await watch("/a/b/file", 0);

    fs.mkdirSync(disk("a/b"), { recursive: true });
    fs.writeFileSync(disk("a/b/sibling"), "");
    fs.writeFileSync(disk("a/b/file"), "");
    expect(await heard("created /a/b/file")).not.toContain("created /a/b/sibling");

    fs.appendFileSync(disk("a/b/file"), "x");
    await heard("updated /a/b/file");
    fs.renameSync(disk("a"), disk("moved"));
    await heard("removed /a/b/file");
    fs.renameSync(disk("moved"), disk("a"));
    await heard("created /a/b/file");
  });

  it("tells a link of its target's changes, under the link's path", async () => {
    const { watch, disk } = await openSource({ "data/file": "", "links/": "" });
    fs.symlinkSync("../data/file", disk("links/file"));
    fs.symlinkSync("file", disk("links/chain"));
    fs.symlinkSync("../data", disk("links/folder"));
    fs.symlinkSync("../data/later", disk("links/later"));
    fs.symlinkSync("loop", disk("links/loop"));
    const { heard } = await watch("/links");

    fs.appendFileSync(disk("data/file"), "x");
    await heard("updated /links/file", "updated /links/chain", "updated /links/folder/file");
    fs.writeFileSync(disk("data/later"), "");
    await heard("created /links/later");
    fs.renameSync(disk("data"), disk("gone"));
    await heard(
      "removed /links/file",
      "removed /links/chain",
      "removed /links/folder",
      "removed /links/later",
    );
  });

  it("shares one watch for each folder, and releases it with the last scope", async () => {
    await expect.poll(() => openHandles("FSEventWrap")).toBe(0);
    const { watch, disk } = await openSource({ "a/b/c/": "" });
    const [kept, ...others] = await Promise.all([
      watch("/a", 1),
      watch("/a/b", 1),
      watch("/", 2),
      watch("/a", 1),
    ]);
    expect(openHandles("FSEventWrap")).toBe(3);

    for (const { stop } of others) stop();
    await expect.poll(() => openHandles("FSEventWrap")).toBe(2);
    fs.writeFileSync(disk("a/file"), "");
    await kept.heard("created /a/file");
    expect(others.flatMap(({ events }) => events)).toEqual([]);

    kept.stop();
    await expect.poll(() => openHandles("FSEventWrap")).toBe(0);
  });

  it("names its limit when a scope starts or grows past it, and frees what that scope took", async () => {
    const { watch, disk } = await openSource({ "a/b/c/": "" }, { maxWatchedFolders: 3 });
    await expect(watch()).rejects.toEqual(failure("exhausted", "maxWatchedFolders"));

    fs.rmdirSync(disk("a/b/c"));
    const { failures } = await watch();
    fs.mkdirSync(disk("d"));
    await expect.poll(() => failures).toEqual([failure("exhausted", "3 folders")]);
    await expect.poll(() => openHandles("FSEventWrap")).toBe(0);
  });

  it("reports an unreadable folder, and watches it once it can be read", async () => {
    const { watch, disk, warnings } = await openSource({ "closed/": "" });
    fs.chmodSync(disk("closed"), 0);
    const { heard } = await unprivileged(watch);
    expect(warnings).toEqual([expect.stringContaining('"/closed" is not watched')]);

    fs.chmodSync(disk("closed"), 0o755);
    await heard("reset /closed");
    fs.writeFileSync(disk("closed/file"), "");
    await heard("created /closed/file");
  });

  it.each(["goes away", "is replaced"])("fails, and reports no removals, when the root %s", async (what) => {
    const { watch, root } = await openSource({ file: "" });
    const { failures, events } = await watch();

    fs.renameSync(root, `${root}.away`);
    if (what === "is replaced") fs.mkdirSync(root);
    await expect.poll(() => failures).toEqual([failure("unavailable", "root")]);
    expect(events).toEqual([]);
  });

  it("fails rather than miss a change when the system's queue overflows", async () => {
    const { watch, disk } = await openSource({ a: "", b: "" });
    const { failures } = await watch();

    for (let i = 0; i < 17_000; i++) fs.utimesSync(disk(i % 2 ? "a" : "b"), i, i);
    await expect.poll(() => failures).toEqual([failure("unavailable", "too fast")]);
  });
});
