import { expect, it } from "vitest";
import { Lease } from "../../../gateway/storage/store/lease.ts";
import { manualClock } from "../../support/manual-clock.ts";
import { openForTest } from "./folders.ts";

async function setUp() {
  const [store, clock] = [await openForTest(), manualClock()];
  const lease = (name = "job", time = clock) => new Lease({ store, clock: time, name, duration: 3000 });
  return { store, clock, lease };
}

it("has one holder for each name, until it is released", async () => {
  const { lease } = await setUp();
  const [one, other] = [lease(), lease()];
  expect(await Promise.all([one.acquire(), other.acquire(), lease("other job").acquire()])).toEqual([
    true,
    false,
    true,
  ]);

  await other.release();
  expect(await other.acquire()).toBe(false);
  await one.release();
  expect(await other.acquire()).toBe(true);
});

it("is extended while its work runs, and released even if that fails", async () => {
  const { clock, lease } = await setUp();
  const one = lease();
  const running = one.run(async () => {
    for (let i = 0; i < 5; i++) {
      clock.advance(1000);
      expect(await lease().run(() => expect.unreachable())).toBe(false);
      await new Promise(setImmediate);
    }
    expect(await one.run(() => expect.unreachable())).toBe(false);
    throw new Error("failed");
  });

  await expect(running).rejects.toThrow("failed");
  expect(await lease().acquire()).toBe(true);
});

it("passes on from a holder that stalls, which learns of it", async () => {
  const { store, clock, lease } = await setUp();
  const stalledClock = manualClock();
  const stalled = lease("job", stalledClock);

  await stalled.run(async (lost) => {
    clock.advance(3000);
    expect(await lease().acquire()).toBe(true);
    expect(await store.read((snapshot) => stalled.isHeld(snapshot))).toBe(false);
    stalledClock.advance(3000);
    await expect.poll(() => lost.aborted).toBe(true);
  });
  expect(await stalled.acquire()).toBe(false);
});
