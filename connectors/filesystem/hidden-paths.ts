import { type BigIntStats, readdirSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, isAbsolute, parse, resolve, sep } from "node:path";
import { below, contains } from "./disk.js";
import { mountNames } from "./mount-names.js";
import { decodeName, fromText, onDisk } from "./names.js";

/** The number of links that Linux follows in one path. */
const MAX_LINKS = 40;

/** Kubernetes writes each version of a secret into a new folder `..TIMESTAMP`, and points `..data` at it. */
const SECRET_VERSION = /\/\.\.[^/]+/g;

/**
 * The gateway's store and secret files, which a source must treat as absent.
 *
 * A path is hidden by location: wherever its links lead or have led, whether or not anything is there. It is also
 * hidden by inode, which covers hard links to it and to the files directly in it. No file is opened to find this
 * out, because closing any descriptor of `lock.mdb` would drop the locks that LMDB holds for this process.
 */
export class HiddenPaths {
  readonly #paths: readonly string[];
  readonly #locations = new Set<string>();
  /** The folders and links that the paths lead through. */
  readonly #ancestors = new Set<string>();
  /** The paths, and the entries directly in them. */
  #members: readonly string[] = [];
  #inodes: readonly BigIntStats[] = [];
  #version = "";
  #isFresh = false;

  constructor(paths: readonly string[]) {
    this.#paths = paths.map(fromText);
  }

  /** `real` has no link in it, except perhaps its last segment. */
  hides(real: string, stats?: BigIntStats): boolean {
    this.#refresh();
    if (stats?.ino && this.#inodes.some(({ dev, ino }) => ino === stats.ino && dev === stats.dev))
      return true;

    const location = anyVersion(real);
    for (const hidden of this.#locations) if (contains(hidden, location)) return true;
    return false;
  }

  /** Whether any entry of a folder could be hidden by its location. */
  mayHideIn(folder: string): boolean {
    this.#refresh();
    const location = anyVersion(folder);
    return [...this.#locations].some((hidden) => contains(hidden, location) || contains(location, hidden));
  }

  /**
   * Tells the names under which a hidden file could show in another place, where only its inode would give it away.
   * A hard link can have any name. Without one, a file has only its own name and those that mounts give it.
   */
  aliasFilter(): (name: string) => boolean {
    this.#refresh();
    const files = this.#members.filter((path) => targetStats(path)?.isFile());
    if (files.length === 0) return () => false;

    const mounted = mountNames();
    if (!mounted || files.some((path) => targetStats(path)?.nlink !== 1n)) return () => true;

    const names = new Set([...mounted, ...files.map((path) => basename(spellingOf(path) ?? path))]);
    return (name) => names.has(name);
  }

  /** Whether a hidden path leads through this folder or link. */
  leadsThrough(real: string): boolean {
    this.#refresh();
    return this.#ancestors.has(anyVersion(real));
  }

  /** Costs one `stat` for each path, once in a turn of the event loop, unless one of them has changed. */
  #refresh(): void {
    if (this.#isFresh || this.#paths.length === 0) return;
    this.#isFresh = true;
    setImmediate(() => (this.#isFresh = false));

    const found = this.#paths.map(targetStats);
    const version = found.map((stats) => `${stats?.dev}-${stats?.ino}-${stats?.ctimeNs}`).join();
    // A link to a missing file can be pointed elsewhere without any change to the version.
    if (version === this.#version && !found.includes(undefined)) return;
    this.#version = version;

    for (const path of this.#paths) {
      this.#follow(path);
      // A file system that ignores case may spell the path otherwise than the configuration does.
      const spelled = spellingOf(path);
      if (spelled !== undefined) this.#follow(spelled);
    }
    this.#members = this.#paths.flatMap((path) => [path, ...entriesOf(path)]);
    this.#inodes = this.#members.flatMap((path) => targetStats(path) ?? []);
  }

  /** Resolves a path one segment at a time, as the system does, and goes on past what is missing. */
  #follow(path: string): void {
    let folder = parse(path).root;
    const pending = segmentsOf(path);
    let links = 0;

    for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
      const location = resolve(folder, name);
      (pending.length === 0 ? this.#locations : this.#ancestors).add(anyVersion(location));

      const target = orUndefined(() => decodeName(readlinkSync(onDisk(location), "latin1")));
      if (target === undefined || ++links > MAX_LINKS) {
        folder = location;
      } else {
        if (isAbsolute(target)) folder = parse(target).root;
        pending.unshift(...segmentsOf(target));
      }
    }
  }
}

/** Gives all versions of a Kubernetes secret one name, so that the next one is hidden before it is in use. */
function anyVersion(real: string): string {
  return real.includes("/..") ? real.replace(SECRET_VERSION, "/..data") : real;
}

function segmentsOf(path: string): string[] {
  return path.slice(parse(path).root.length).split(sep).filter(Boolean);
}

function spellingOf(path: string): string | undefined {
  return orUndefined(() => decodeName(realpathSync.native(onDisk(path), "latin1")));
}

function targetStats(path: string): BigIntStats | undefined {
  return orUndefined(() => statSync(onDisk(path), { bigint: true, throwIfNoEntry: false }));
}

function entriesOf(folder: string): string[] {
  const names = orUndefined(() => readdirSync(onDisk(folder), "latin1")) ?? [];
  return names.map((name) => below(folder, decodeName(name)));
}

/** What the gateway cannot reach by a path, no source can show by it. */
function orUndefined<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
