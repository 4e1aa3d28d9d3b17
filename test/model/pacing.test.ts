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
