import { describe, expect, it } from "vitest";
import { ReportQueue } from "../../gateway/sources/changes/report-queue.js";
import { pause } from "../../model/async/pacing.js";
import { Path } from "../../model/path.js";
import { manualClock } from "../support/manual-clock.js";
import { open, plugin, propertiesAt, watching } from "../support/setup.js";

function queueing() {
  const [clock, slices] = [manualClock(), []];
  const queue = new ReportQueue(clock, (reports) => slices.push(reports));
  const push = (count, pathOf, type = "created") => {
    for (let i = 0; i < count; i++) queue.push({ type, path: Path.parse(pathOf(i)) });
  };

  /** What subscribers have heard since the last time. */
  async function heard() {
    for (let seen = -1; seen !== slices.length; await pause(), await pause()) seen = slices.length;
    const reports = slices
      .splice(0)
      .flat()
      .filter(({ isCovered }) => !isCovered);
    return reports.map(({ change }) => `${change.type} ${change.path}`);
  }
  return { clock, slices, push, heard };
}

describe("reports from a source", () => {
  it("are passed on in order, in slices", async () => {
    const { push, slices, heard } = queueing();

    push(1000, (i) => `/a/${i}`);
    expect(slices).toEqual([]);
    await pause();
    expect(Math.max(...slices.map(({ length }) => length))).toBe(50);
    expect(await heard()).toEqual(Array.from({ length: 1000 }, (_, i) => `created /a/${i}`));
  });

  it("become one reset a second while they flood a folder, and leave other folders their reports", async () => {
    const { clock, push, heard } = queueing();
    for (let part = 0; part < 5; part++) {
      push(1000, (i) => `/a/${part}-${i}`);
      expect(await heard()).toHaveLength(1000);
    }

    push(30_000, (i) => `/a/x${i}`);
    push(1, () => "/b/quiet");
    push(30_000, (i) => `/a/y${i}`);
    expect(await heard()).toEqual([]);
    clock.advance(1000);
    expect(await heard()).toEqual(["created /b/quiet", "reset /a"]);

    clock.advance(1000);
    push(1, () => "/a/calm");
    expect(await heard()).toEqual(["created /a/calm"]);
  });

  it("become a reset of their common ancestor when they flood many folders", async () => {
    const { push, heard } = queueing();

    push(5000, (i) => `/top/${i}/leaf`);
    expect(await heard()).toEqual(["reset /top"]);
  });
});

it("a flood evicts the cache, tells watchers to resync, and takes the extra properties of removed nodes", async () => {
  let [listener, exists, n] = [undefined, true, 1];
  const connector = {
    get: (path) => (path.name !== "gone" || exists ? { properties: { n } } : undefined),
    write: () => undefined,
    holds: () => [],
    watch: (_scope, given) => void (listener = given),
  };
  const { client } = await open({ p: plugin(connector, { writable: true }) });
  await client.update("/p/f/gone", { set: { owner: "ann" } });
  const watch = await watching(client, "/p");
  expect(await propertiesAt(client, "/p/f/other")).toEqual({ n: 1 });

  [exists, n] = [false, 2];
  for (let i = 0; i < 5000; i++)
    listener.change({ type: "removed", path: i === 100 ? "/f/gone" : `/f/${i}` });
  await watch.hears(["resync /p/f"]);
  expect(await propertiesAt(client, "/p/f/other")).toEqual({ n: 2 });

  // The node shows for one read at a time, so that the gateway's own look still finds it absent.
  async function extrasOfSuccessor() {
    exists = true;
    return (await client.get("/p/f/gone", { maxAge: 0 }).finally(() => (exists = false))).properties;
  }
  await client.create("/meanwhile");
  await expect.poll(extrasOfSuccessor).toEqual({ n: 2 });
});
