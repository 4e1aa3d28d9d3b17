import type { BigIntStats } from "node:fs";
import { relative, resolve, sep } from "node:path";
import { MAX_PATH_DEPTH } from "../../model/limits.js";
import { Path } from "../../model/path.js";
import { below, contains, linkTextOf, realPathOf, statAll, statOf } from "./disk.js";
import { absentIfMissing, codeOf, notAFile } from "./errors.js";
import { Filter, type Kind } from "./filter.js";
import { HiddenPaths } from "./hidden-paths.js";
import type { FilesystemOptions } from "./options.js";
import { Root } from "./root.js";

/** Something on disk that the source shows. */
export interface Entry {
  readonly path: Path;
  /** Where it is on disk, with no link in the way. */
  readonly real: string;
  readonly stats: BigIntStats;
  /** Where the link itself is, if the last step was one. */
  readonly link?: string;
  /** The folders that links led out of on the way here. */
  readonly trail: readonly string[];
}

/** Maps paths in the source to the disk. Reading, writing and watching all ask here, so they agree. */
export class Tree {
  readonly root: Root;
  readonly filter: Filter;
  readonly hidden: HiddenPaths;
  readonly #followsLinks: boolean;

  constructor(options: FilesystemOptions, directory: string, hiddenPaths: readonly string[]) {
    this.root = new Root(options, directory);
    this.filter = new Filter(options.include, options.exclude);
    this.hidden = new HiddenPaths(hiddenPaths);
    this.#followsLinks = options.symlinks === "follow";
  }

  async top(): Promise<Entry> {
    const stats = await this.root.check();
    return { path: Path.root, real: this.root.real, stats, trail: [] };
  }

  /** The file or folder at a path. */
  async find(path: Path): Promise<Entry | undefined> {
    if (path.isRoot) return this.top();

    const entry = (await this.#findDirectly(path)) ?? (await this.#walkTo(path));
    if (entry && !isServed(entry)) throw notAFile(path);
    return entry;
  }

  /** A folder's file or subfolder. */
  async child(folder: Entry, name: string): Promise<Entry | undefined> {
    return (await this.children(folder, [name]))[0];
  }

  /** Those of these names that are a folder's files or subfolders, looked up together. */
  async children(folder: Entry, names: readonly string[]): Promise<Entry[]> {
    return (await this.#steps(folder, names)).filter(isServed);
  }

  /** Decides by name alone whether a folder shows a plain file. That is exact but for the names of `hidden.aliasFilter()`. */
  fileFilter(folder: Entry): (name: string) => boolean {
    const isShown = this.filter.within(folder.path.names);
    const hasRoom = folder.path.depth < MAX_PATH_DEPTH;
    const ownNames = folder.trail.length > 0 ? this.namesOf(folder.real) : undefined;
    const isShownUnderOwnPath = ownNames ? this.filter.within(ownNames) : () => folder.trail.length === 0;

    const mayHide = this.hidden.mayHideIn(folder.real);
    const isHidden = (name: string): boolean => mayHide && this.hidden.hides(below(folder.real, name));
    return (name) => hasRoom && isShown(name, "file") && isShownUnderOwnPath(name, "file") && !isHidden(name);
  }

  /** The path with every link followed, as far as it exists. */
  async realPath(path: Path): Promise<Path> {
    if (!this.#followsLinks || (await this.#directPath(path)) !== undefined) return path;

    const last = await this.#walkTowards(path);
    if (last.trail.length === 0) return path;

    const rest = path.segments.slice(last.path.depth);
    const stopsAtLink = rest[0] && (await linkTextOf(below(last.real, rest[0].name)).catch(() => undefined));
    const names = this.namesOf(last.real);
    if (stopsAtLink || !names) return path;
    return rest.reduce<Path>((parent, { name, index }) => parent.child(name, index), Path.of(...names));
  }

  /** Where a path is on disk, if it is there with no link in the way: one call, whatever its depth. */
  async #directPath(path: Path): Promise<string | undefined> {
    if (!this.#mayExist(path)) return undefined;

    const direct = below(this.root.real, ...path.names);
    const real = await realPathOf(direct).catch(() => undefined);
    return real === direct ? direct : undefined;
  }

  /** The path in the source that a link names, whether or not anything is there. */
  async targetOf(folder: Entry, name: string): Promise<Path | undefined> {
    const text = await linkTextOf(below(folder.real, name)).catch(() => undefined);
    if (text === undefined || !this.#followsLinks) return undefined;

    const named = this.namesOf(resolve(folder.real, text));
    // An absolute link may spell the root in another way.
    const names = named ?? this.namesOf((await this.child(folder, name))?.real ?? "");
    return names && names.length <= MAX_PATH_DEPTH ? Path.of(...names) : undefined;
  }

  /** The names that lead from the root to a place on disk, if it is inside. */
  namesOf(real: string): string[] | undefined {
    if (!contains(this.root.real, real)) return undefined;
    return real === this.root.real ? [] : relative(this.root.real, real).split(sep);
  }

  #mayExist(path: Path): boolean {
    return path.segments.every(({ index }) => index === 1) && this.filter.shows(path.names, "folder");
  }

  async #findDirectly(path: Path): Promise<Entry | undefined> {
    const real = await this.#directPath(path);
    if (real === undefined) return undefined;

    const stats = await statOf(real).catch(absentIfMissing);
    const isShown = stats && this.#shows(path.names, stats) && !this.hidden.hides(real, stats);
    return isShown ? { path, real, stats, trail: [] } : undefined;
  }

  async #walkTo(path: Path): Promise<Entry | undefined> {
    const last = await this.#walkTowards(path);
    return last.path.depth === path.depth ? last : undefined;
  }

  /** The last entry on the way to a path. It checks the root first, so nothing is absent while the source is down. */
  async #walkTowards(path: Path): Promise<Entry> {
    let entry = await this.top();

    for (const { name, index } of path.segments) {
      if (index > 1 || !entry.stats.isDirectory()) break;

      const [next] = await this.#steps(entry, [name]);
      // On a file system that ignores case, another spelling would get round the globs.
      if (!next || (await realPathOf(next.real).catch(absentIfMissing)) !== next.real) break;
      entry = next;
    }
    return entry;
  }

  async #steps(folder: Entry, names: readonly string[]): Promise<Entry[]> {
    if (folder.path.depth >= MAX_PATH_DEPTH) return [];

    const isShown = this.filter.within(folder.path.names);
    const candidates = names.filter((name) => isShown(name, "folder") || isShown(name, "file"));
    const reals = candidates.map((name) => below(folder.real, name));
    const allStats = await statAll(reals);

    const entries: Entry[] = [];
    for (const [i, name] of candidates.entries()) {
      const [real = "", stats] = [reals[i], allStats[i]];
      if (!stats || this.hidden.hides(real, stats)) continue;

      entries.push({ path: folder.path.child(name), real, stats, trail: folder.trail });
    }

    const isLink = ({ stats }: Entry): boolean => stats.isSymbolicLink();
    const follow = async (entry: Entry) => (isLink(entry) ? this.#follow(entry, folder) : entry);
    const followed = entries.some(isLink) ? await Promise.all(entries.map(follow)) : entries;

    return followed.filter((entry): entry is Entry => {
      if (!entry) return false;

      const kind = kindOf(entry.stats);
      return kind !== undefined && isShown(entry.path.name, kind) && this.#isShownUnderOwnPath(entry);
    });
  }

  /** What is hidden under its own path, or lies outside the root, no link may show. */
  #isShownUnderOwnPath({ real, stats, trail }: Entry): boolean {
    if (trail.length === 0) return true;

    const ownNames = this.namesOf(real);
    return ownNames !== undefined && this.#shows(ownNames, stats) && !this.hidden.hides(real, stats);
  }

  async #follow(link: Entry, folder: Entry): Promise<Entry | undefined> {
    if (!this.#followsLinks) return undefined;

    try {
      const real = await realPathOf(link.real);
      const trail = [...folder.trail, folder.real];
      const leadsBack = trail.some((passed) => contains(real, passed));
      if (leadsBack || !contains(this.root.real, real)) return undefined;

      return { path: link.path, real, stats: await statOf(real), link: link.real, trail };
    } catch (error) {
      if (codeOf(error) !== "EACCES") absentIfMissing(error);
      return undefined;
    }
  }

  #shows(names: readonly string[], stats: BigIntStats): boolean {
    const kind = kindOf(stats);
    return kind !== undefined && this.filter.shows(names, kind);
  }
}

/** As the globs see it. A link has none until it has been followed. */
function kindOf(stats: BigIntStats): Kind | undefined {
  if (stats.isSymbolicLink()) return undefined;
  return stats.isDirectory() ? "folder" : "file";
}

function isServed({ stats }: Entry): boolean {
  return stats.isFile() || stats.isDirectory();
}
