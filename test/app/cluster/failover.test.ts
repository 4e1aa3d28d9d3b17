import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { all } from "../../storage/store/folders.js";
import { startMongo } from "../../support/mongo.js";
import { serve } from "../../support/serving.js";

const PATIENT = { timeout: 60_000 };

it("loses no commit, repeats none and shares no lock when the primary is killed, and then a gateway", async () => {
  const mongo = await startMongo({ members: 3 });
  onTestFinished(() => mongo.close());
  const gateways = await Promise.all([0, 1].map(() => serve(["--store", mongo.uriOf("cluster")])));
  const survivor = gateways[1].client;
  await gateways[0].client.commit(["/log", "/prize"].map((path) => ({ op: "create", path })));

  const acknowledged: string[] = [];
  const tenures: { from: number; to: number }[] = [];
  let isOver = false;

  /** As behind a load balancer: a call that may not have arrived goes to the other gateway. */
  function balancer(next: number) {
    return async (send) => {
      for (; ; next = 1 - next) {
        try {
          return await send(gateways[next].client);
        } catch (error) {
          if (error.kind !== "unavailable") throw error;
          await sleep(50);
        }
      }
    };
  }

  // A commit that was applied twice would leave two siblings of one name.
  async function write(call) {
    while (!isOver) {
      const requestId = randomUUID();
      await call((client) => client.create(`/log/${requestId}`, {}, { requestId, sibling: true }));
      acknowledged.push(requestId);
    }
  }

  // The lease is short, because a lock whose reply is lost can only run out.
  async function compete(call) {
    const unless = (reason) => (error) => void expect(error).toMatchObject({ reason });
    while (!isOver) {
      const lock = await call((client) => client.locks.acquire("/prize", { ttl: 4000 })).catch(
        unless("LOCKED"),
      );
      const from = Date.now();
      await sleep(100);
      if (!lock) continue;

      const to = Math.min(Date.now(), lock.expires.getTime());
      if (to > from) tenures.push({ from, to });
      await call((client) => client.locks.release(lock.token)).catch(unless("LOCK_LOST"));
    }
  }

  async function expectProgress() {
    const [commits, locks] = [acknowledged.length, tenures.length];
    await expect.poll(() => acknowledged.length, PATIENT).toBeGreaterThan(commits + 20);
    await expect.poll(() => tenures.length, PATIENT).toBeGreaterThan(locks + 2);
  }

  async function breakThings() {
    try {
      await expectProgress();
      await (await mongo.primary()).kill();
      await expectProgress();
      await gateways[0].stop("SIGKILL");
      await expectProgress();
    } finally {
      isOver = true;
    }
  }

  const clients = [0, 1, 0, 1].flatMap((first) => [write(balancer(first)), compete(balancer(first))]);
  await Promise.all([breakThings(), ...clients]);

  const stored = await all(survivor.list("/log", { maxAge: 0 }));
  expect(stored.map(({ name }) => name).sort()).toEqual(acknowledged.sort());

  tenures.sort((a, b) => a.from - b.from);
  expect(tenures.filter(({ from }, i) => i > 0 && from < tenures[i - 1].to)).toEqual([]);
}, 300_000);
