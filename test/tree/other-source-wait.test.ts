import { expect, it } from "vitest";
import { systemClock } from "../../gateway/base/clock.js";
import { gate, open, plugin } from "../support/setup.js";

it("waits a second for a slow mount, then only briefly, and later a second again", async () => {
  let [skipped, waits] = [0, []];
  const clock = {
    now: () => skipped,
    after(milliseconds, action) {
      waits.push(milliseconds);
      return systemClock.after(milliseconds, action);
    },
  };
  const { passed, release } = gate();
  const slow = plugin({ get: () => passed.then(() => ({})) }, { timeout: "forever" });
  const { client } = await open({ slow }, { clock });
  await client.get("/");

  async function listed() {
    waits = [];
    const { nodes } = await client.page("/");
    return { placeholder: nodes[0].placeholder, wasBrief: waits.includes(100) };
  }
  expect(await listed()).toEqual({ placeholder: true, wasBrief: false });
  expect(await listed()).toEqual({ placeholder: true, wasBrief: true });

  skipped += 10_000;
  setTimeout(release, 300);
  expect(await listed()).toEqual({ placeholder: false, wasBrief: false });
});
