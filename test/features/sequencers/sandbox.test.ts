import { existsSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { getPriority, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { SandboxPool } from "../../../gateway/features/sequencers/run/pool.js";
import { SequencingFailure } from "../../../gateway/features/sequencers/run/sandbox.js";
import { manualClock } from "../../support/manual-clock.js";
import { byPath, LIMITS } from "./sequence.js";

const OPTIONAL = new URL("../../../dist/gateway/features/sequencers/formats/faults.js", import.meta.url);

// The file's text says what the plugin does.
const PLUGIN = `
import { existsSync, writeFileSync } from "node:fs";
import { getPriority } from "node:os";
const kept = [];
const deeds = {
  describe: (file) => ({ properties: { pid: process.pid, priority: getPriority(), path: file.localPath } }),
  names: () => ({ children: ["a", "a", "x/y", "..", ""].map((name) => ({ name })) }),
  spin(file, options) { writeFileSync(options.started, ""); for (;;); },
  heap() { for (;;) kept.push({ text: String(Math.random()) }); },
  buffers() { for (let i = 0; i < 80; i++) kept.push(Buffer.alloc(2 ** 23, 1)); for (;;); },
  exit: () => process.exit(3),
  die: () => process.kill(process.pid, "SIGKILL"),
  fail() { throw new Error("row 7 is odd"); },
  nothing() {},
  async optional() {
    const { loadOptional } = await import("${OPTIONAL}");
    return { properties: { ...(await loadOptional("parser", () => import("./parser.mjs"))) } };
  },
  later() { setTimeout(() => { throw new Error("late"); }, 300); return { properties: { pid: process.pid } }; },
  endless: () => ({ children: (function* () { for (;;) yield { name: "n" }; })() }),
  slowly: (file, options) => ({ children: (function* () {
    for (let i = 0; i < 3000; i++) yield { name: "n" + i, properties: { text: "é€".repeat(50) } };
    while (!existsSync(options.started));
    if (options.fails) throw new Error("the last row is odd");
    yield { name: "last" };
  })() }),
  huge: () => ({ properties: { text: "x".repeat(2 ** 22) } }),
};
export default { name: "deeds", contractVersion: 1, sequence: async (file, options) => deeds[await file.text()](file, options) };
`;

const clock = manualClock();
const pool = new SandboxPool(clock);
let folder;

function run(deed, { limits = {}, signal = new AbortController().signal } = {}) {
  const task = {
    module: join(folder, "deeds.mjs"),
    options: { started: join(folder, "started") },
    limits: { ...LIMITS, ...limits },
    name: "file",
    bytes: [Buffer.from(deed)],
  };
  return pool.run(task, signal, ({ output }) => byPath(output));
}

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

async function spinning(settings) {
  await rm(join(folder, "started"), { force: true });
  const outcome = run("spin", settings).catch((error) => error);
  await expect.poll(() => existsSync(join(folder, "started"))).toBe(true);
  return { outcome };
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), "graftway-test-"));
  await writeFile(join(folder, "deeds.mjs"), PLUGIN);
});

afterAll(async () => {
  await pool.drain();
  await rm(folder, { recursive: true });
});

describe("a sequencer's process", () => {
  it("is not the gateway's, has a low priority, and outlives a bad file", async () => {
    const first = (await run("describe"))["/"];
    await expect(run("fail")).rejects.toThrow("row 7 is odd");

    expect(first.pid).not.toBe(process.pid);
    expect(first.priority).toBeGreaterThanOrEqual(Math.max(getPriority(), 10));
    expect((await run("describe"))["/"].pid).toBe(first.pid);
  });

  it("makes a name of any text, and siblings of repeats", async () => {
    expect(Object.keys(await run("names"))).toEqual(["/", "/a", "/a[2]", "/x%2Fy", "/%2E%2E", "/_"]);
  });

  it.each([
    ["nothing", {}, /must be an object/],
    ["endless", { nodes: 1000 }, /more than 1000 nodes.*limits\.nodes/],
    ["huge", {}, /more than 3MB/],
    ["describe", { inputSize: 4 }, /limits\.inputSize/],
    ["exit", {}, /exited with code 3/],
    ["die", {}, /process died/],
    ["heap", { memory: 2 ** 27 }, /128MB of memory.*limits\.memory/],
    ["buffers", { memory: 2 ** 27 }, /128MB of memory.*limits\.memory/],
  ])("fails the file on %s %j", async (deed, limits, message) => {
    const error = await run(deed, { limits }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SequencingFailure);
    expect(error.message).toMatch(message);
  });

  it("finds a parser that is installed after it was missed", async () => {
    await expect(run("optional")).rejects.toThrow(/npm install parser/);
    await writeFile(join(folder, "parser.mjs"), "export const found = true;");
    expect((await run("optional"))["/"].found).toBe(true);
  });

  it("is replaced if it crashes between files", async () => {
    const { pid } = (await run("later"))["/"];
    await expect.poll(() => isAlive(pid)).toBe(false);
    expect(await run("names")).toHaveProperty("/a");
  });

  it("is stopped at the time limit, while other files go on", async () => {
    const { outcome } = await spinning({ limits: { timeout: 5000 } });
    expect(await run("names")).toHaveProperty("/a");

    clock.advance(5000);
    expect((await outcome).message).toMatch(/more than 5s.*limits\.timeout/);
  });

  it("is stopped on cancellation, which is no fault of the file", async () => {
    const stop = new AbortController();
    const { outcome } = await spinning({ signal: stop.signal });
    stop.abort();
    expect(await outcome).toMatchObject({ kind: "cancelled" });
  });

  it.each([false, true])("hands output over while it still works (it then fails: %s)", async (fails) => {
    const started = join(folder, `taken-${fails}`);
    const task = {
      module: join(folder, "deeds.mjs"),
      options: { started, fails },
      limits: LIMITS,
      name: "file",
      bytes: [Buffer.from("slowly")],
    };
    const nodes = [];
    const running = pool.run(task, new AbortController().signal, async ({ output, result }) => {
      for await (const batch of output) {
        nodes.push(...batch);
        await writeFile(started, "");
      }
      return (await result).nodes;
    });

    expect(await running.catch((error) => error.message)).toBe(fails ? "the last row is odd" : 3002);
    expect(nodes.at(-1).name === "last").toBe(!fails);
    expect(new Set(nodes.slice(1, -1).map(({ properties }) => properties.text))).toEqual(
      new Set(["é€".repeat(50)]),
    );
  });

  it("ends when it has been idle, and leaves no file behind", async () => {
    const { pid, path } = (await run("describe"))["/"];
    expect([existsSync(path), isAlive(pid)]).toEqual([false, true]);

    clock.advance(30_000);
    await expect.poll(() => existsSync(dirname(path))).toBe(false);
    expect(isAlive(pid)).toBe(false);
  });
});
