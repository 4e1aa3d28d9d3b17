import { randomInt } from "node:crypto";
import { readdir } from "node:fs/promises";
import { LRUCache } from "lru-cache";
import { isWithinTick, statOf } from "./disk.js";
import { Listing, type RawEntry } from "./listing.js";
import { onDisk } from "./names.js";
import { isTemporary, sweep } from "./temporary.js";

const MAX_KEPT_BYTES = 32 * 1024 * 1024;
const BYTES_PER_LISTING = 2048;

/** How long the later pages of a listing may ignore new names, so that a busy folder is not read for each. */
const PAGING_GRACE_MS = 10_000;

export interface Snapshot {
  readonly id: string;
  readonly listing: Listing;
  readonly temporaries: readonly string[];
  readonly takenAt: number;
}

/** Reads folders, and keeps their names for as long as their timestamps show no change. */
export class Listings {
  /** Snapshots are numbered from a random start, so that a token from another gateway is not taken for ours. */
  readonly #firstSerial = randomInt(2 ** 31);
  #nextSerial = this.#firstSerial;
  readonly #reading = new Map<string, Promise<Snapshot>>();
  readonly #kept = new LRUCache<string, Snapshot & { readonly stamp?: string }>({
    maxSize: MAX_KEPT_BYTES,
    // A folder larger than the bound is still kept, alone, or each of its pages would read it again.
    sizeCalculation: ({ listing }) => Math.min(listing.byteLength + BYTES_PER_LISTING, MAX_KEPT_BYTES),
  });

  async current(folder: string): Promise<Snapshot> {
    const stats = await statOf(folder);
    if (isWithinTick(stats)) return this.#take(folder);

    const stamp = [stats.dev, stats.ino, stats.mtimeNs, stats.ctimeNs, folder].join(" ");
    const kept = this.#kept.get(folder);
    if (kept?.stamp === stamp) return sweeping(folder, kept);

    const reading =
      this.#reading.get(stamp) ?? this.#take(folder, stamp).finally(() => this.#reading.delete(stamp));
    this.#reading.set(stamp, reading);
    return reading;
  }

  /**
   * The snapshot that an earlier page came from or a later one, if that is at hand and not too old; else the current
   * one. So two listings of a busy folder do not make each other read it for every page.
   */
  async resume(folder: string, id: string): Promise<Snapshot> {
    const kept = this.#kept.get(folder);
    const serial = parseInt(id, 16);
    const isRecent = kept && performance.now() - kept.takenAt < PAGING_GRACE_MS;
    const isUsable = isRecent && serial >= this.#firstSerial && serial <= parseInt(kept.id, 16);
    return isUsable ? kept : this.current(folder);
  }

  async #take(folder: string, stamp?: string): Promise<Snapshot> {
    const id = (this.#nextSerial++ % 2 ** 32).toString(16).padStart(8, "0");
    const entries = await entriesOf(folder);
    const temporaries = entries.filter(({ name }) => isTemporary(name)).map(({ name }) => name);
    const listing = new Listing(entries);

    const snapshot = { id, listing, temporaries, takenAt: performance.now(), stamp };
    this.#kept.set(folder, snapshot);
    return sweeping(folder, snapshot);
  }
}

async function entriesOf(folder: string): Promise<RawEntry[]> {
  try {
    return await readdir(onDisk(folder), { encoding: "latin1", withFileTypes: true });
  } catch {
    // Where a file system gives no kinds Node looks them up, which fails for raw names and vanished files.
    const isUnknown = (): boolean => false;
    const names = await readdir(onDisk(folder), "latin1");
    return names.map((name) => ({ name, isFile: isUnknown, isDirectory: isUnknown }));
  }
}

/** Whoever reads a folder also clears what killed writers left in it, without waiting. */
function sweeping(folder: string, snapshot: Snapshot): Snapshot {
  for (const name of snapshot.temporaries) void sweep(folder, name);
  return snapshot;
}
