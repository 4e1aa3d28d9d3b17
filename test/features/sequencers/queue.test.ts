import { setImmediate as turn } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { WorkQueue } from "../../../gateway/features/sequencers/queue.js";
import { manualClock } from "../../support/manual-clock.js";

function setUp() {
  const clock = manualClock();
  const started = [];
  const endings = new Map();
  const run = (item) => {
    started.push(item);
    return new Promise((resolve, reject) => endings.set(item, { resolve, reject }));
  };
  const queue = new WorkQueue({ clock, signal: new AbortController().signal, width: 1, run });

  async function end(item, error = undefined) {
    if (error) endings.get(item).reject(error);
    else endings.get(item).resolve();
    await turn();
  }
  return { clock, queue, started, end };
}

describe("the work queue", () => {
  it("lets a change rest first, but does not wait for ever on one that keeps changing", () => {
    const { clock, queue, started } = setUp();
    for (let elapsed = 0; elapsed <= 5000; elapsed += 100) {
      queue.touch("log", "log");
      clock.advance(100);
    }
    expect(started).toEqual([]);

    queue.touch("log", "log");
    expect(started).toEqual(["log"]);
  });

  it("puts a fresh change before a backlog", async () => {
    const { clock, queue, started, end } = setUp();
    for (const item of ["old1", "old2"]) queue.add(item, item);
    queue.touch("fresh", "fresh");
    clock.advance(200);
    await end("old1");
    expect(started).toEqual(["old1", "fresh"]);
  });

  it("works beside what is slow, up to twice its width", () => {
    const { clock, queue, started } = setUp();
    for (const item of ["a", "b", "c"]) queue.add(item, item);
    expect(started).toEqual(["a"]);

    clock.advance(2000);
    clock.advance(2000);
    expect(started).toEqual(["a", "b"]);
  });

  it("runs once more after changes during a run, and never twice at once", async () => {
    const { clock, queue, started, end } = setUp();
    queue.add("a", "a");
    queue.touch("a", "a");
    queue.add("a", "a");
    clock.advance(3000);
    expect(started).toEqual(["a"]);

    await end("a");
    clock.advance(200);
    await end("a");
    expect([started, [...queue.entries]]).toEqual([["a", "a"], []]);
  });

  it("tries again after growing pauses, and says what is in the way", async () => {
    const { clock, queue, started, end } = setUp();
    queue.add("a", "a");
    await end("a", new Error("down"));
    expect([...queue.entries]).toMatchObject([{ isRunning: false, obstacle: "down" }]);

    clock.advance(250);
    await end("a", new Error("down"));
    clock.advance(250);
    expect(started).toHaveLength(2);
    clock.advance(250);
    expect(started).toHaveLength(3);
  });
});

describe("a work queue that starts early", () => {
  function setUpEarly() {
    const clock = manualClock();
    const log = [];
    async function run(item, rested) {
      log.push(rested ? "early start" : "start");
      await rested?.();
      log.push("effect");
    }
    const queue = new WorkQueue({
      clock,
      signal: new AbortController().signal,
      width: 1,
      startsEarly: true,
      run,
    });
    async function advance(milliseconds) {
      clock.advance(milliseconds);
      await turn();
    }
    return { queue, log, advance };
  }

  it("works while a change rests, and has no effect before it has", async () => {
    const { queue, log, advance } = setUpEarly();
    queue.touch("a", "a");
    await advance(0);
    await advance(199);
    expect(log).toEqual(["early start"]);

    await advance(1);
    expect([log, [...queue.entries]]).toEqual([["early start", "effect"], []]);
  });

  it("wastes one start on what keeps changing, and is done as soon as that has rested", async () => {
    const { queue, log, advance } = setUpEarly();
    for (let i = 0; i < 20; i++) {
      queue.touch("a", "a");
      await advance(0);
      await advance(100);
    }
    expect(log).toEqual(["early start"]);

    await advance(100);
    expect(log).toEqual(["early start", "start", "effect"]);
  });
});
