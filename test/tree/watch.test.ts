import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Path } from "../../model/path.js";
import { manualClock } from "../support/manual-clock.js";
import {
  files,
  folderWith,
  gate,
  kindOf,
  KINDS,
  memory,
  names,
  open,
  openWritable,
  outcome,
  plugin,
  statusOf,
  text,
  useMongo,
  watching,
} from "../support/setup.js";

const mongo = useMongo();
const LONG = { cache: { ttl: "1h", negativeTtl: "1h" } };
const creates = (...paths) => paths.map((path) => ({ op: "create", path }));

/** A source whose reports, and whose watch's failure, a test makes by hand. */
function reporting(watch = () => undefined) {
  const listeners = [];
  const source = plugin({
    watch(_, listener) {
      listeners.push(listener);
      return watch();
    },
  });
  return {
    source,
    listeners,
    report: (type, path) => listeners.at(-1).change({ type, path: Path.parse(path) }),
  };
}

it.each(KINDS)("announces each commit to %s once, under every alias", async (kind) => {
  const { client, root, collection } = await openWritable(kind, mongo);
  const [watch, narrow] = [await watching(client, "/"), await watching(client, "/alias")];
  const body = (n) => (kind === "folder" ? { "jcr:data": `${n}`, n } : { n });

  await client.create("/at/a", body(1));
  await client.update("/alias/a", { set: body(2) });
  await client.move("/at/a", "/at/b");
  await client.create("/at/c", body(3));
  await client.remove("/at/b");

  // The source reports in order, so whatever it repeats comes before this.
  if (kind === "folder") fs.mkdirSync(join(root, "end"));
  else await (collection?.insertOne({ _id: "end" }) ?? client.create("/at/end"));

  const story = [
    "created ~/a",
    "updated ~/a",
    "moved ~/a ~/b",
    "created ~/c",
    "removed ~/b",
    "created ~/end",
  ];
  await expect.poll(() => watch.lines.filter((line) => line.endsWith("/end"))).toHaveLength(2);
  for (const top of ["/at", "/alias"]) {
    expect(watch.lines.filter((line) => line.includes(top))).toEqual(
      story.map((line) => line.replaceAll("~", top)),
    );
  }
  await narrow.hears(story.map((line) => line.replaceAll("~", "/alias")));
});

describe("filters", () => {
  it("by depth and kind, and shows a move across the edge as a coming or a going", async () => {
    const { client } = await open();
    await client.commit(creates("/in", "/out"));
    const [self, children] = [
      await watching(client, "/in", { depth: 0 }),
      await watching(client, "/in", { depth: 1 }),
    ];
    const removals = await watching(client, "/in", { kinds: ["removed"] });

    await client.commit(creates("/in/a", "/in/a/deep", "/inside"));
    await client.move("/in/a", "/out/a");
    await client.move("/out/a", "/in/b");
    await client.update("/in", { set: { n: 1 } });

    await self.hears(["updated /in"]);
    await children.hears(["created /in/a", "removed /in/a", "created /in/b", "updated /in"]);
    await removals.hears(["removed /in/a"]);
  });

  it("by key, or by a path that does not exist yet, and tells of an ancestor's going and coming", async () => {
    const { client } = await open();
    const watch = await watching(client, "/a/b");
    const byKey = await watching(client, await client.create("/a/b", {}, { parents: true }));

    await client.move("/a", "/z");
    await client.move("/z", "/a");
    await watch.hears(["created /a/b", "removed /a/b", "resync /a/b"]);
    await byKey.hears(["removed /a/b", "resync /a/b"]);
  });

  it("says resync when the path's index comes to mean another sibling", async () => {
    const { client } = await open({ m: memory({ x: [{ n: 1 }, { n: 2 }, { n: 3 }] }) });
    const watch = await watching(client, "/m/x[2]");
    await client.remove("/m/x");
    await watch.hears(["resync /m/x[2]"]);
  });
});

describe("mounts", () => {
  it("are changes, and a new one is watched by the time that it is announced", async () => {
    const root = folderWith({ "dir/a": "" });
    const { client } = await open({ disk: files(root) }, { projections: [] });
    const [watch, below] = [await watching(client, "/"), await watching(client, "/up/disk/dir")];

    await client.federation.mount("disk", { parent: "/up" });
    await watch.hears(["created /up", "created /up/disk"]);
    await below.hears(["resync /up/disk/dir"]);
    fs.rmSync(join(root, "dir/a"));
    await below.hears(["resync /up/disk/dir", "removed /up/disk/dir/a"]);
    await expect.poll(() => watch.lines).toContain("removed /up/disk/dir/a");

    await client.federation.unmount("/up/disk");
    await expect
      .poll(() => [watch.lines.at(-1), below.lines.at(-1)])
      .toEqual(["removed /up/disk", "removed /up/disk/dir"]);
  });

  it("show a folder that is moved in above the watched path", async () => {
    const { client } = await open({ m: memory({ shown: {}, other: { a: { b: {} } } }) });
    await client.federation.mount("m", { externalPath: "/shown" });
    const watch = await watching(client, "/shown/a/b");

    await client.move("/m/other/a", "/m/shown/a");
    await watch.hears(["resync /shown/a/b"]);
  });
});

describe("an outside edit, with a TTL of an hour,", () => {
  it.each([true, false])("to a file shows in get and ls (subscribed: %s)", async (isSubscribed) => {
    const { client, root } = await openWritable("folder", mongo, LONG);
    await client.write("/at/a", "one");
    const watch = isSubscribed && (await watching(client, "/at"));
    const look = async () => [
      (await client.find("/at/a"))?.properties["jcr:data"].size,
      await names(client, "/alias"),
    ];
    expect(await look()).toEqual([3, ["a"]]);

    fs.writeFileSync(join(root, "draft~"), "saved");
    await expect.poll(look).toEqual([3, ["a", "draft~"]]);
    fs.renameSync(join(root, "draft~"), join(root, "a"));
    await expect.poll(look).toEqual([5, ["a"]]);
    fs.writeFileSync(join(root, "a"), "x");
    await new Promise((resolve) => setTimeout(resolve, 20));
    fs.writeFileSync(join(root, "a"), "the last");
    await expect.poll(look).toEqual([8, ["a"]]);
    fs.rmSync(join(root, "a"));
    await expect.poll(look).toEqual([undefined, []]);

    if (watch) await expect.poll(() => watch.lines.at(-1)).toBe("removed /at/a");
  });

  it("to a MongoDB document shows in get, ls and watch, even just after ready or a commit", async () => {
    const { client, collection } = await openWritable("mongodb", mongo, LONG);
    const look = async () => [(await client.find("/at/a"))?.properties.n, await names(client, "/at")];
    expect(await look()).toEqual([undefined, []]);
    const watch = await watching(client, "/at");

    await collection.insertOne({ _id: "a", n: 1 });
    await watch.hears(["created /at/a"]);
    expect(await look()).toEqual([1, ["a"]]);

    await client.update("/at/a", { set: { n: 2 } });
    await collection.updateOne({ _id: "a" }, { $set: { n: 3 } });
    await expect.poll(() => watch.lines.length).toBeGreaterThanOrEqual(3);
    await expect.poll(look).toEqual([3, ["a"]]);

    await collection.deleteOne({ _id: "a" });
    await expect.poll(() => watch.lines.at(-1)).toBe("removed /at/a");
    expect(await look()).toEqual([undefined, []]);
  });

  it("is announced when it removes what came, unheard, into a folder that a commit made", async () => {
    const { client, root } = await openWritable("folder", mongo, LONG);
    await client.create("/at/dir");
    fs.writeFileSync(join(root, "dir/a"), "");
    const watch = await watching(client, "/at");

    fs.rmSync(join(root, "dir/a"));
    await watch.hears(["removed /at/dir/a"]);
  });

  it("is reported for each of 200 files written into folders just made", async () => {
    const { client, root } = await openWritable("folder", mongo, LONG);
    const watch = await watching(client, "/at");

    for (let n = 0; n < 200; n++) {
      await fs.promises.mkdir(join(root, `${n}/a/b`), { recursive: true });
      await fs.promises.writeFile(join(root, `${n}/a/b/file`), "");
    }
    await expect
      .poll(() => new Set(watch.lines.filter((line) => /^created.*file$/.test(line))).size)
      .toBe(200);
  });
});

describe("a source's watch", () => {
  it("is live before ready is sent", async () => {
    const live = gate();
    const { source, listeners } = reporting(() => live.passed);
    const { client } = await open({ p: source });

    let isReady = false;
    const watch = watching(client, "/p").then(() => (isReady = true));
    await expect.poll(() => listeners).toHaveLength(1);
    await client.create("/meanwhile");
    expect(isReady).toBe(false);
    live.release();
    await watch;
  });

  it("that breaks is reported and restarted, and then evicts and says resync", async () => {
    const [clock, { source, listeners }] = [manualClock(), reporting()];
    const { client } = await open({ p: source }, { clock });
    const watch = await watching(client, "/p");
    await client.get("/p/a");

    listeners[0].fail(new Error("cursor lost"));
    expect(await statusOf(client, "p")).toMatchObject({
      watch: "degraded",
      watchReason: expect.stringContaining("cursor lost"),
    });
    clock.advance(2000);

    await watch.hears(["resync /p"]);
    expect([(await client.get("/p/a")).cache, (await statusOf(client, "p")).watch]).toEqual(["miss", "live"]);
  });

  it("past its limit of folders is degraded, names the limit, and leaves reads to the TTL", async () => {
    const root = folderWith({ "a/f": "a", "b/f": "b", "c/f": "c" });
    const { client } = await open({ disk: files(root, { options: { root, maxWatchedFolders: 2 } }) });

    for (const name of "abc") expect(await text(client, `/disk/${name}/f`)).toBe(name);
    await expect
      .poll(() => statusOf(client, "disk"))
      .toMatchObject({ watch: "degraded", watchReason: expect.stringContaining("maxWatchedFolders") });
    expect(await outcome(client.watch("/disk").next())).toMatch(/^exhausted.*maxWatchedFolders/);
  });
});

it("tells a client that falls far behind to resync, and goes on", async () => {
  const { source, report } = reporting();
  const { client } = await open({ p: source });
  const watch = await watching(client, "/p");

  for (let n = 0; n < 12_000; n++) report("updated", `/${n}`);
  await expect.poll(() => watch.lines.at(-1)).toBe("updated /p/11999");
  expect([watch.lines[0], watch.lines.length < 3000]).toEqual(["resync /p", true]);
});

describe("a resume token", () => {
  it("goes on after any event, inside a commit too, with commits and reports in their order", async () => {
    const { source, report } = reporting();
    const { client } = await open({ p: source });
    const watch = await watching(client, "/");

    await client.commit(creates("/a", "/b", "/c"));
    report("created", "/x");
    await client.commit(creates("/d", "/e"));
    report("removed", "/x");
    await client.create("/end");
    const story = ["/a", "/b", "/c", "/p/x", "/d", "/e"]
      .map((path) => `created ${path}`)
      .concat("removed /p/x", "created /end");
    await watch.hears(story);

    for (const [i, resumeToken] of watch.tokens.slice(0, -1).entries()) {
      const resumed = await watching(client, "/", { resumeToken });
      await resumed.hears(story.slice(i));
      // The tokens of a replay are as good as the first ones.
      await (await watching(client, "/", { resumeToken: resumed.tokens[1] })).hears(story.slice(i + 1));
    }
  });

  it("outlasts a restart: commits are replayed, and a source that went unwatched is resynced", async () => {
    const [directory, sources] = [folderWith(), { disk: files(folderWith()) }];
    const first = await open(sources, { directory });
    const before = await watching(first.client, "/");
    await first.client.commit(creates("/a", "/b"));
    await before.hears(["created /a", "created /b"]);
    await before.stop();
    await first.client.remove("/a");
    await first.close();

    const { client } = await open(sources, { directory });
    const watch = await watching(client, "/", { resumeToken: before.tokens[1] });
    await client.create("/c");
    await watch.hears(["created /b", "removed /a", "resync /disk", "created /c"]);
  });

  it.each([{ maxCommits: 2 }, { maxAge: "30s" }])("gives resync once history is past %o", async (history) => {
    const clock = manualClock();
    const { client } = await open({}, { clock, history });
    const { tokens } = await watching(client, "/");
    for (const path of ["/a", "/b", "/c", "/d"]) await client.create(path);

    clock.advance(60_000);
    const firstAfterResume = async () => {
      const watch = await watching(client, "/", { resumeToken: tokens[0] });
      await expect.poll(() => watch.lines).not.toEqual([]);
      return watch.lines[0];
    };
    await expect.poll(firstAfterResume).toBe("resync /");
    await expect.poll(() => tokens).toHaveLength(5);
    await (await watching(client, "/", { resumeToken: tokens[3] })).hears(["created /d"]);
  });

  it("from another store gives resync, and one that is damaged is refused", async () => {
    const [one, other] = [await open(), await open()];
    const { tokens } = await watching(one.client, "/");

    await (await watching(other.client, "/", { resumeToken: tokens[0] })).hears(["resync /"]);
    expect(await kindOf(other.client.watch("/", { resumeToken: "nonsense" }).next())).toBe("invalid");
  });
});
