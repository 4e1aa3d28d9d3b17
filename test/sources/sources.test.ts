import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { defineConnector, GraftwayError } from "../../connectors/sdk/index.js";
import { manualClock } from "../support/manual-clock.js";
import {
  files,
  folderWith,
  kindOf,
  memory,
  names,
  open,
  outcome,
  plugin,
  statusOf,
  text,
  watching,
} from "../support/setup.js";

const never = () => new Promise(() => undefined);

/** A source whose root answers, and in which every other get hangs. */
function hanging(more = {}, methods = {}) {
  const signals = [];
  const get = (path, signal) => {
    if (path.isRoot) return {};
    signals.push(signal);
    return never();
  };
  return { signals, source: plugin({ get, ...methods }, more) };
}

describe("a source that is down", () => {
  it("does not stop the start, and comes up by itself, watched", async () => {
    const root = join(folderWith(), "later");
    const { client } = await open({ disk: files(root), m: memory({ a: {} }) });
    const watch = await watching(client, "/");

    expect(await outcome(client.get("/disk/a"))).toMatch(/^unavailable.*"disk"/);
    expect(await names(client, "/m")).toEqual(["a"]);
    await expect
      .poll(() => statusOf(client, "disk"))
      .toMatchObject({ state: "down", error: expect.any(String) });

    fs.renameSync(folderWith({ a: "here" }), root);
    await expect.poll(() => text(client, "/disk/a")).toBe("here");
    await expect.poll(() => watch.lines).toContain("resync /disk");
    fs.mkdirSync(join(root, "b"));
    await expect.poll(() => watch.lines).toContain("created /disk/b");
  });

  it("does not stop the start or the shutdown if opening it hangs", async () => {
    const { client, close } = await open({
      p: { connector: defineConnector({ name: "stuck", open: never }) },
      m: memory(),
    });

    expect((await statusOf(client, "p")).state).toBe("connecting");
    expect((await client.get("/m")).name).toBe("m");
    await close();
  });

  it("is not asked again until a probe succeeds, and is logged once", async () => {
    const clock = manualClock();
    let [isDown, calls] = [false, 0];
    const get = () => {
      calls++;
      if (isDown) throw new Error("no route");
      return {};
    };
    const { client, logs } = await open({ p: plugin({ get }) }, { clock });
    await client.get("/p");

    isDown = true;
    expect(await outcome(client.get("/p/a"))).toMatch(/^unavailable.*no route/);
    await expect.poll(async () => (await statusOf(client, "p")).state).toBe("down");
    calls = 0;
    expect([await kindOf(client.get("/p/b")), calls]).toEqual(["unavailable", 0]);

    isDown = false;
    clock.advance(2000);
    await expect.poll(() => kindOf(client.get("/p/b"))).toBe("ok");
    expect(logs.filter(({ msg }) => msg.includes("is down"))).toHaveLength(1);
  });

  it("shows its password in no log, error or status", async () => {
    const uri = "mongodb://admin:hunter2@127.0.0.1/shop";
    const connector = defineConnector({
      name: "leaky",
      open(_, { log }) {
        log.warn(`Dialling ${uri}`);
        throw new Error(`Cannot reach ${uri}`);
      },
    });
    const { client, logs } = await open({ p: { connector } });

    const said = JSON.stringify([await outcome(client.get("/p/a")), await client.federation.sources(), logs]);
    expect(said).toContain("127.0.0.1/shop");
    expect(said).not.toContain("hunter2");
  });
});

describe("a call that hangs", () => {
  it("ends at the source's timeout, and leaves the source up", async () => {
    const [clock, { signals, source }] = [manualClock(), hanging({ timeout: "3s" })];
    const { client } = await open({ p: source }, { clock });

    const result = outcome(client.get("/p/a"));
    await expect.poll(() => signals).toHaveLength(1);
    clock.advance(3000);

    expect(await result).toMatch(/^unavailable.*"p".*3000 ms/);
    expect([signals[0].aborted, (await statusOf(client, "p")).state]).toEqual([true, "up"]);
  });

  it("takes one timeout for a whole batch", async () => {
    const clock = manualClock();
    let isAsked = false;
    const getMany = () => {
      isAsked = true;
      return never();
    };
    const { client } = await open({ p: hanging({}, { getMany }).source }, { clock });
    await client.get("/p");

    const results = client.getMany(["/p/a", "/p/b"]);
    await expect.poll(() => isAsked).toBe(true);
    clock.advance(10_000);
    expect((await results).map(({ kind }) => kind)).toEqual(["unavailable", "unavailable"]);
  });

  it("is aborted in the connector when the client cancels, or its deadline passes", async () => {
    const { signals, source } = hanging();
    const { client } = await open({ p: source }, { clock: manualClock() });
    await client.get("/p");

    const stop = new AbortController();
    const cancelled = kindOf(client.get("/p/a", { signal: stop.signal }));
    await expect.poll(() => signals).toHaveLength(1);
    stop.abort();

    expect([await cancelled, await kindOf(client.get("/p/b", { timeout: 1000 }))]).toEqual([
      "cancelled",
      "deadline",
    ]);
    await expect.poll(() => signals.map(({ aborted }) => aborted)).toEqual([true, true]);
  });

  it("counts against maxCalls, past which calls are refused at once", async () => {
    const { signals, source } = hanging({ maxCalls: 2 });
    const { client } = await open({ p: source, m: memory() }, { clock: manualClock() });

    for (const path of ["/p/a", "/p/b"]) void outcome(client.get(path));
    await expect.poll(() => signals).toHaveLength(2);

    expect(await outcome(client.get("/p/c"))).toMatch(/^exhausted.*maxCalls/);
    expect(await kindOf(client.get("/m"))).toBe("ok");
  });
});

it("keeps the kind of a plugin's own error, and names a plugin that answers nonsense", async () => {
  const get = (path) => {
    if (path.name === "refused") throw new GraftwayError("refused", "Not today.");
    return path.name === "odd" ? 42 : {};
  };
  const { client } = await open({ p: plugin({ get }) });

  expect(await outcome(client.get("/p/refused"))).toMatch(/^refused.*Not today/);
  expect(await outcome(client.get("/p/odd"))).toMatch(/^internal.*scripted/);
  expect(await kindOf(client.get("/p/fine"))).toBe("ok");
});

it("closes a connector when its source leaves the configuration, and the rest at shutdown", async () => {
  const closed = [];
  const [a, b] = ["a", "b"].map((name) => plugin({ close: () => void closed.push(name) }));
  const { client, reconfigure, close } = await open({ a, b });
  await client.getMany(["/a", "/b"]);

  await reconfigure({ sources: { b } });
  expect(closed).toEqual(["a"]);
  await close();
  expect(closed).toEqual(["a", "b"]);
});

it("names the source when its connector says only that it is unavailable", async () => {
  const get = (path) => {
    if (path.isRoot) return {};
    throw new GraftwayError("unavailable", "No route.");
  };
  const { client } = await open({ p: plugin({ get }) });

  expect(await outcome(client.get("/p/a"))).toBe('unavailable: The source "p" failed: No route.');
});
