import { watch as watchNatively } from "node:fs";
import { basename, dirname } from "node:path";
import { isPlainObject } from "../../../model/value-input.js";
import type { Listing } from "../listing.js";
import { decodeName, hasEscapes, onDisk } from "../names.js";

/** chokidar looks up every entry before it is ready, even those it ignores: seconds, for 200,000. */
const MAX_CHOKIDAR_ENTRIES = 1000;

/** A chokidar watcher takes three times the memory and time of a bare watch, so a process has only so many. */
const MAX_CHOKIDAR_WATCHERS = 1000;
let chokidarWatchers = 0;

/** Linux queues 16,384 events by default and Node does not say when more were dropped. */
const SUSPECT_BURST = 8192;

export interface HintListener {
  /** Something may have happened to this entry. `renamed` is false if it was only written to. */
  touched(name: string, renamed: boolean): void;
  /** Something happened to an entry whose name did not come through; it would pass this test. */
  garbled(couldBe: (name: string) => boolean): void;
  /** Events came so fast, to any folder, that the system may have dropped some. */
  flooded(): void;
  failed(error: unknown): void;
}

export type StopHints = () => void;

/** Starts the system's watch on one folder. It says where to look; what happened is for the caller to find. */
export async function startHints(
  folder: string,
  listing: Listing,
  pollMs: number | undefined,
  listener: HintListener,
): Promise<StopHints> {
  // chokidar takes paths as text, so it cannot spell bytes that are not UTF-8, and it reads "\" as "/".
  const isSpellable = !hasEscapes(folder) && (process.platform === "win32" || !folder.includes("\\"));
  if (isSpellable && pollMs !== undefined) return startChokidar(folder, pollMs, listener);

  const isCheap = listing.length <= MAX_CHOKIDAR_ENTRIES && chokidarWatchers < MAX_CHOKIDAR_WATCHERS;
  const suitsChokidar = isSpellable && isCheap && !listing.slice().some(hasEscapes);
  return suitsChokidar ? startChokidar(folder, undefined, listener) : startNative(folder, listener);
}

function startNative(folder: string, listener: HintListener): StopHints {
  const watcher = watchNatively(onDisk(folder), { encoding: "latin1" }, (event, name) => {
    countEvent(listener);
    if (name === null) listener.garbled(() => true);
    else listener.touched(decodeName(name), event === "rename");
  });
  watcher.on("error", (error) => listener.failed(error));
  return () => watcher.close();
}

async function startChokidar(
  folder: string,
  pollMs: number | undefined,
  listener: HintListener,
): Promise<StopHints> {
  const { watch } = await import("chokidar");

  // `atomic` would hide `draft~` and `x.swp`. Unless it polls, chokidar need not track the entries at all.
  const common = { depth: 0, ignoreInitial: true, followSymlinks: false, atomic: false };
  const watcher = watch(
    folder,
    pollMs === undefined
      ? { ...common, ignored: (path) => path.length > folder.length }
      : { ...common, backend: "polling", pollingInterval: pollMs, pollingBinaryInterval: pollMs },
  );
  chokidarWatchers++;

  const stop = (): void => {
    if (!watcher.closed) chokidarWatchers--;
    watcher.close().catch(() => undefined);
  };

  if (pollMs === undefined) {
    watcher.on("raw", (event, name, details) => {
      // Once the folder is gone, chokidar watches its parent instead.
      const origin = isPlainObject(details) ? details.watchedPath : folder;
      if (typeof origin === "string" && origin.length >= folder.length) relay(event, name, listener);
    });
  } else {
    watcher.on("all", (_, path) => {
      if (dirname(path) === folder && path !== folder) listener.touched(basename(path), false);
    });
  }

  try {
    await new Promise<void>((resolve, reject) => watcher.once("ready", resolve).on("error", reject));
  } catch (error) {
    stop();
    throw error;
  }
  watcher.on("error", (error) => listener.failed(error));
  return stop;
}

/** Raw events are neither delayed nor merged, so the last of two quick writes is never lost. */
function relay(event: string, name: string | null, listener: HintListener): void {
  countEvent(listener);

  if (name === null) listener.garbled(() => true);
  else if (name.includes("\ufffd") || hasEscapes(name))
    listener.garbled((any) => /[\uef80-\uefff\ufffd]/.test(any));
  else listener.touched(name, event === "rename");
}

let burst = 0;

/** Node empties the system's queue in one turn of the event loop, so a turn's count is the queue's length. */
function countEvent(listener: HintListener): void {
  if (burst === 0) setImmediate(() => (burst = 0));
  if (++burst === SUSPECT_BURST) listener.flooded();
}
