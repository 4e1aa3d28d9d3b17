import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, it, onTestFinished } from "vitest";
import { scan } from "../../../gateway/storage/store/scan.ts";
import { all, newFolder, openForTest } from "./folders.ts";
import { count, get, increment, put, ROWS } from "./suite.ts";

const WORKER = fileURLToPath(new URL("worker.js", import.meta.url));

function startCounting(folder: string) {
  const child = spawn(process.execPath, [WORKER, folder, "count"], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));

  const acknowledged: number[] = [];
  createInterface({ input: child.stdout }).on("line", (line) => acknowledged.push(Number(line)));
  return { acknowledged, kill: () => Promise.all([once(child, "close"), child.kill("SIGKILL")]) };
}

it("shares a new folder among processes, and loses nothing when they are killed", async () => {
  const folder = newFolder();
  const workers = [startCounting(folder), startCounting(folder), startCounting(folder)];
  for (const worker of workers) await expect.poll(() => worker.acknowledged.length).toBeGreaterThan(50);
  await Promise.all(workers.map((worker) => worker.kill()));

  const store = await openForTest(folder);
  const total = await count(store);
  const acknowledged = workers.flatMap((worker) => worker.acknowledged);
  expect(new Set(acknowledged).size).toBe(acknowledged.length);
  expect(acknowledged.filter((each) => each > total)).toEqual([]);
  expect(await store.read((snapshot) => all(scan(snapshot, ROWS)))).toHaveLength(total);
  expect(await increment(store)).toBe(total + 1);
});

it("says exhausted when the disk takes no more, loses nothing, and goes on", async () => {
  const folder = newFolder();
  const limited = ["-c", 'ulimit -f 4000 && exec "$@"', "sh", process.execPath, WORKER, folder, "fill"];
  const { stdout } = await promisify(execFile)("sh", limited);
  expect(stdout.trim().split("\n")).toEqual(["done", "exhausted", "exhausted", "done"]);

  const store = await openForTest(folder);
  expect(await Promise.all(["before", "huge", "after"].map((key) => get(store, key)))).toEqual([
    1,
    undefined,
    2,
  ]);
  expect(await all(store.blobs.list())).toEqual([]);
  await put(store, "huge", "x".repeat(10_000_000));
});
