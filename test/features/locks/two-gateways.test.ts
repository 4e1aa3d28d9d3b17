import { afterAll, describe, expect, it } from "vitest";
import { connect } from "../../../clients/typescript/index.js";
import { folderOf } from "../../clients/typescript/fixture.js";
import { testGateway } from "../../support/gateway.js";
import { manualClock } from "../../support/manual-clock.js";
import { startMongo } from "../../support/mongo.js";

const root = folderOf({ "a.txt": "a" });
const mongo = await startMongo();
const config = {
  store: mongo.uriOf("locks"),
  sources: { docs: { connector: "filesystem", options: { root }, writable: true } },
  projections: [{ source: "docs" }, { source: "docs", alias: "again" }],
};
// The first one's clock stands still, so it renews nothing: to the second, it is as good as dead.
const clock = manualClock();
const first = await testGateway(config, { clock: manualClock() });
const second = await testGateway(config, { clock });
const [one, two] = [first.client, second.client];
afterAll(async () => {
  await Promise.all([first.close(), second.close()]);
  await mongo.close();
});

describe("two gateways on one store", () => {
  it("give a lock to exactly one of 50 racing clients, whatever the alias", async () => {
    const clients = Array.from({ length: 50 }, (_, i) => connect((i % 2 ? first : second).address));
    const results = await Promise.allSettled(
      clients.map((client, i) => client.locks.acquire(i % 3 ? "/docs/a.txt" : "/again/a.txt")),
    );
    for (const client of clients) client.close();

    const winners = results.filter(({ status }) => status === "fulfilled");
    expect(winners).toHaveLength(1);
    expect(results.filter(({ reason }) => reason?.reason === "LOCKED")).toHaveLength(49);
    for (const client of [one, two]) {
      await expect(client.write("/again/a.txt", "x")).rejects.toMatchObject({ reason: "LOCKED" });
      await client.write("/again/a.txt", "x", { lockTokens: [winners[0].value.token] });
    }
  });

  it("tell a holder on one that its lock was broken on the other", async () => {
    await one.create("/broken");
    const held = await one.locks.hold("/broken");
    await expect.poll(() => two.find("/broken")).toBeDefined();
    await two.locks.break("/broken");
    await expect.poll(() => held.signal.reason).toMatchObject({ reason: "LOCK_LOST" });
  });

  it("share workspaces, merges and versions", async () => {
    await one.create("/page", { n: 1 });
    await one.versions.checkIn("/page");
    await one.workspaces.create("draft", { from: "default" });
    const draft = two.inWorkspace("draft");
    await expect.poll(() => draft.find("/page")).toBeDefined();

    await draft.update("/page", { set: { n: 2 } });
    await one.workspaces.merge("draft");
    await expect.poll(async () => (await two.get("/page")).properties.n).toBe(2);
    await two.versions.restore("/page", "1.0");
    await expect.poll(async () => (await one.get("/page")).properties.n).toBe(1);

    await one.workspaces.delete("draft");
    await one.workspaces.create("draft");
    await expect.poll(async () => (await draft.page("/")).nodes).toEqual([]);
  });

  it("free a stream's lock when its gateway stops renewing it", async () => {
    await one.create("/held");
    const held = await one.locks.hold("/held");
    await expect(two.locks.acquire("/held")).rejects.toMatchObject({ reason: "LOCKED" });

    clock.advance(15_000);
    await two.locks.acquire("/held");
    const writing = one.update("/held", { set: { n: 1 } }, { lockTokens: [held.token] });
    await expect(writing).rejects.toMatchObject({ reason: "LOCKED" });
  });
});
