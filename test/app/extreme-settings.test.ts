import { expect, it } from "vitest";
import { systemClock } from "../../gateway/base/clock.js";
import { memory, open, plugin } from "../support/setup.js";

it("refuses a timeout of 0, and says how to have none", async () => {
  await expect(open({ m: memory({}, { timeout: 0 }) })).rejects.toThrow(/sources\.m\.timeout.*forever/);
});

it("serves a source whose timeout is forever, and does not wait for ever to close it", async () => {
  let isClosing = false;
  const clock = {
    now: () => Date.now(),
    after: (delay, action) => systemClock.after(isClosing && delay === 10_000 ? 0 : delay, action),
  };
  const close = () => new Promise(() => undefined);
  const gateway = await open({ p: plugin({ close }, { timeout: "forever" }) }, { clock });
  expect((await gateway.client.get("/p")).path).toBe("/p");

  isClosing = true;
  await gateway.close();
  expect(gateway.logs.map(({ msg }) => msg).join()).toContain("did not close cleanly");
});

it("reads and writes with a cache of no size", async () => {
  const { client } = await open({ m: memory({ a: {} }) }, { cache: { maxSize: 0 } });
  await client.create("/own", { n: 1 });

  for (const path of ["/m/a", "/m/a", "/own", "/own"]) expect((await client.get(path)).cache).toBe("miss");
  expect((await client.page("/m")).nodes.map(({ name }) => name)).toEqual(["a"]);
});

it.each(["documents", "names"])("keeps to a document's shorter ttl in a listing of %s", async (kind) => {
  let [now, n] = [0, 1];
  const get = () => ({ ttl: 1000, properties: { n } });
  const list = () => [kind === "names" ? "a" : { name: "a", ...get() }];
  const clock = { now: () => now, after: systemClock.after };
  const { client } = await open({ p: plugin({ get, list }, { cache: { ttl: "1h" } }) }, { clock });
  const listed = async () => (await client.page("/p")).nodes[0].properties.n;
  await listed();

  [now, n] = [999, 2];
  expect(await listed()).toBe(1);
  now = 1000;
  expect(await listed()).toBe(2);
});

it.each([0, "1s"])("keeps to a document's longer ttl where its source's is %s", async (ttl) => {
  let now = 0;
  const clock = { now: () => now, after: systemClock.after };
  const { client } = await open({ p: plugin({ get: () => ({ ttl: 5000 }) }, { cache: { ttl } }) }, { clock });
  await client.get("/p/a");

  now = 4999;
  expect((await client.get("/p/a")).cache).toBe("hit");
  now = 5000;
  expect((await client.get("/p/a")).cache).toBe("miss");
});
