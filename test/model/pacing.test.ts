import { expect, it } from "vitest";
import { isPauseDue, pause } from "../../model/async/pacing.js";

it("long work takes turns, and a piece that goes on has a whole slice whatever ran before it", async () => {
  const log = [];
  async function work(name) {
    for (let slice = 0; slice < 3; slice++) {
      await pause();
      log.push(isPauseDue() ? `${name} starved` : name);
      setImmediate(() => log.push("turn"));
      while (!isPauseDue());
    }
  }

  await Promise.all([work("a"), work("b")]);
  expect(log.filter((entry) => entry !== "turn")).toEqual(["a", "b", "a", "b", "a", "b"]);
  expect(log.filter((entry) => entry === "turn").length).toBeGreaterThanOrEqual(4);
});

it("work that needs three turns of the event loop, as a call does, ends within one pause", async () => {
  let turns = 0;
  const turn = () => ++turns < 3 && setImmediate(turn);
  const pausing = pause();
  setImmediate(turn);

  await pausing;
  expect(turns).toBe(3);
});

it("a slice counts from when the work goes on, and not from its first question", async () => {
  await pause();
  for (const started = performance.now(); performance.now() - started < 6;);
  expect(isPauseDue()).toBe(true);
});
