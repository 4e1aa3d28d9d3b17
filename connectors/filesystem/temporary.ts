import { createHash, randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { hostname } from "node:os";
import { below, statOf } from "./disk.js";
import { absentIfMissing, codeOf } from "./errors.js";
import { onDisk } from "./names.js";

// The name says which host and process made the entry, so that others can tell when it is abandoned.
const TEMPORARY = /^\.graftway-([0-9a-f]{8})-(\d{1,10})-[0-9a-f]{16}\.tmp$/;
const HOST = createHash("sha256").update(hostname()).digest("hex").slice(0, 8);
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;

const inUse = new Set<string>();

export function isTemporary(name: string): boolean {
  return name.startsWith(".") && TEMPORARY.test(name);
}

/** Lends a hidden path in a folder, and afterwards deletes whatever is still there. */
export async function withTemporary<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  const name = `.graftway-${HOST}-${process.pid}-${randomBytes(8).toString("hex")}.tmp`;
  inUse.add(name);
  try {
    return await use(below(folder, name));
  } finally {
    inUse.delete(name);
    await sweep(folder, name);
  }
}

/** Deletes a temporary entry if its maker is gone. It never fails: the entry stays hidden until the next try. */
export async function sweep(folder: string, name: string): Promise<void> {
  const path = below(folder, name);
  try {
    if (await isAbandoned(path, name)) await rm(onDisk(path), { recursive: true, force: true });
  } catch {
    return;
  }
}

async function isAbandoned(path: string, name: string): Promise<boolean> {
  if (inUse.has(name)) return false;

  const [, host, pid] = TEMPORARY.exec(name) ?? [];
  if (host === HOST && (Number(pid) === process.pid || !isRunning(Number(pid)))) return true;

  const stats = await statOf(path).catch(absentIfMissing);
  return stats !== undefined && Date.now() - Number(stats.ctimeMs) > ABANDONED_AFTER_MS;
}

function isRunning(pid: number): boolean {
  try {
    // Signal 0 only asks.
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== "ESRCH";
  }
}
