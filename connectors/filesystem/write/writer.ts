import type { BigIntStats } from "node:fs";
import { mkdir, rename, rm, symlink, unlink } from "node:fs/promises";
import { dirname, relative } from "node:path";
import { LRUCache } from "lru-cache";
import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { GraftwayError } from "../../../model/error.js";
import { DATA } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { afterApplied } from "../../sdk/applied.js";
import type { CreateWrite, MoveWrite, PatchWrite, RemoveWrite, WriteOperation } from "../../sdk/write.js";
import { below, contains, statOf, syncFolder } from "../disk.js";
import { versionOf } from "../document.js";
import { absentIfMissing, cannot, codeOf, explain } from "../errors.js";
import type { Kind } from "../filter.js";
import type { Listings } from "../listings.js";
import { onDisk } from "../names.js";
import { withTemporary } from "../temporary.js";
import type { Entry, Tree } from "../tree.js";
import { contentOf, FILE_PROPERTIES, kindToCreate } from "./content.js";
import { dropOldName, openToChange, renameFile, renameIfFree, setModified, stage } from "./files.js";
import { protectHidden } from "./hidden.js";

// Writes at, above or below one path on disk exclude each other. The mutex belongs to the process, not to a
// source, because two sources may show the same folder.
const pathMutex = new KeyedMutex((a, b) => contains(a, b) || contains(b, a));

type OnEntry = PatchWrite | MoveWrite | RemoveWrite;

/** Applies operations durably. Bytes are staged first, so a slow upload keeps no other writer waiting. */
export class Writer {
  readonly #swept = new LRUCache<string, true>({ max: 1000 });

  constructor(
    private readonly tree: Tree,
    private readonly listings: Listings,
  ) {}

  async holds(path: Path, properties: readonly string[]): Promise<string[]> {
    const held = properties.filter((name) => FILE_PROPERTIES.includes(name));
    // Bytes are always the source's to take or refuse.
    if (held.length === 0 || held.includes(DATA)) return held;

    return (await this.tree.find(path))?.stats.isFile() ? held : [];
  }

  /** Gives the state in which each operation left its entry, if there still is one. */
  async applyAll(
    operations: readonly WriteOperation[],
    signal: AbortSignal,
  ): Promise<(BigIntStats | undefined)[]> {
    const states: (BigIntStats | undefined)[] = [];
    // Creates in a row share one sync of each folder. It comes before any other operation, which may rely on them.
    const unsynced = new Map<string, Path>();
    async function sync(): Promise<void> {
      for (const [folder, path] of unsynced) {
        await syncFolder(folder).catch((error: unknown) => {
          throw cannot("unavailable", "create", path, "its folder could not be flushed to the disk", error);
        });
      }
      unsynced.clear();
    }

    for (const operation of operations) {
      if (operation.op !== "create") await sync();
      try {
        states.push(await this.#apply(operation, unsynced, signal));
      } catch (error) {
        await sync();
        const action = operation.op === "patch" ? "write" : operation.op;
        const failure = explain(error, action, operation.path);
        throw failure instanceof GraftwayError ? afterApplied(states.length, failure) : failure;
      }
    }
    await sync();
    return states;
  }

  async #apply(
    operation: WriteOperation,
    unsynced: Map<string, Path>,
    signal: AbortSignal,
  ): Promise<BigIntStats | undefined> {
    signal.throwIfAborted();

    switch (operation.op) {
      case "create":
        return this.#create(operation, unsynced, signal);
      case "patch":
        return this.#patch(operation, signal);
      case "move":
        return this.#move(operation, signal);
      case "remove":
        await this.#remove(operation, signal);
        return undefined;
      case "reorder":
        throw cannot("refused", "reorder", operation.path, "a folder's entries are always in order of name");
    }
  }

  async #create(
    operation: CreateWrite,
    unsynced: Map<string, Path>,
    signal: AbortSignal,
  ): Promise<BigIntStats> {
    const kind = kindToCreate(operation);
    const content = contentOf(operation, kind);
    const real = await this.#vacancy(operation.path, kind, "create");

    const place = (put: () => Promise<unknown>): Promise<BigIntStats> =>
      pathMutex.runExclusive([real], async () => {
        signal.throwIfAborted();
        await put();
        unsynced.set(dirname(real), operation.path);
        return statOf(real);
      });

    if (kind === "folder") return place(() => mkdir(onDisk(real)));

    return this.#withTemporary(real, async (temporary) => {
      await stage(temporary, content, signal);
      return place(() => renameFile(temporary, real));
    });
  }

  async #patch(operation: PatchWrite, signal: AbortSignal): Promise<BigIntStats> {
    const entry = await this.#expected(operation);
    const { real, stats } = entry;
    const content = contentOf(operation, kindOf(entry));

    if (!content.data) {
      return this.#whileUnchanged(operation, entry, [real], signal, async () => {
        if (content.modified) await setModified(real, content.modified);
        return statOf(real);
      });
    }

    // A rename needs no right to the file itself, and would otherwise override a read-only mode.
    await openToChange(real).then(
      (handle) => handle.close(),
      (error: unknown) => {
        // A running program cannot be written to, but it can be replaced.
        if (codeOf(error) !== "ETXTBSY") throw error;
      },
    );

    return this.#withTemporary(real, async (temporary) => {
      await stage(temporary, content, signal, stats);

      return this.#whileUnchanged(operation, entry, [real], signal, async () => {
        await rename(onDisk(temporary), onDisk(real));
        await syncFolder(dirname(real));
        return statOf(real);
      });
    });
  }

  async #move(operation: MoveWrite, signal: AbortSignal): Promise<BigIntStats> {
    const { path, to } = operation;
    if (path.isRoot) throw cannot("refused", "move", path, "it is the source's root");

    const entry = await this.#expected(operation);
    const from = entry.link ?? entry.real;
    const real = await this.#vacancy(to, kindOf(entry), "move to");
    if (contains(entry.real, real)) throw cannot("invalid", "move", path, "the destination is inside it");

    return this.#whileUnchanged(operation, entry, [from, real], signal, async () => {
      this.#protectHiddenPaths("move", path, from);
      this.#protectHiddenPaths("move to", to, real);
      if (entry.stats.isDirectory()) await protectHidden(this.tree.filter, entry, to);

      await relocate(entry, real).catch((error: unknown) => {
        throw explain(error, "move to", to);
      });
      for (const folder of new Set([dirname(real), dirname(from)])) await syncFolder(folder);
      return statOf(entry.link ? entry.real : real);
    });
  }

  async #remove(operation: RemoveWrite, signal: AbortSignal): Promise<void> {
    if (operation.path.isRoot) throw cannot("refused", "remove", operation.path, "it is the source's root");

    const entry = await this.#expected(operation);
    const own = entry.link ?? entry.real;

    await this.#whileUnchanged(operation, entry, [own], signal, async () => {
      this.#protectHiddenPaths("remove", operation.path, own);
      if (entry.link || entry.stats.isFile()) {
        await unlink(onDisk(own));
      } else {
        await protectHidden(this.tree.filter, entry);
        await this.#withTemporary(own, (trash) => discard(own, trash));
      }
      await syncFolder(dirname(own));
    });
  }

  #protectHiddenPaths(action: string, path: Path, real: string): void {
    if (this.tree.hidden.leadsThrough(real)) {
      throw cannot("refused", action, path, "the gateway keeps its store or a secret file below it");
    }
  }

  /** The entry that an operation names, at the version that it names. */
  async #expected({ op, path, version }: OnEntry): Promise<Entry> {
    const action = op === "patch" ? "write" : op;
    const entry = await this.tree.find(path);
    if (!entry) throw cannot("not-found", action, path, "it does not exist");

    if (version !== undefined && version !== versionOf(entry.stats)) {
      throw cannot("conflict", action, path, "it has changed since it was read. Read it again");
    }
    return entry;
  }

  /** Checks the entry again, and lets no other writer in this process at `paths` until `work` is done. */
  #whileUnchanged<T>(
    operation: OnEntry,
    seen: Entry,
    paths: readonly string[],
    signal: AbortSignal,
    work: () => Promise<T>,
  ): Promise<T> {
    return pathMutex.runExclusive(paths, async () => {
      const entry = await this.#expected(operation);
      if (entry.real !== seen.real || entry.link !== seen.link || kindOf(entry) !== kindOf(seen)) {
        throw cannot("conflict", "write", seen.path, "something else took its place meanwhile. Try again");
      }

      signal.throwIfAborted();
      return work();
    });
  }

  /** Where on disk a new entry would go. Finding the name taken now spares an upload. */
  async #vacancy(path: Path, kind: Kind, action: string): Promise<string> {
    if (!path.parent) throw cannot("already-exists", action, path, "it is the source's root");
    if (path.index > 1) throw cannot("refused", action, path, "a folder's entries cannot share a name");

    const parent = await this.tree.find(path.parent);
    if (!parent) throw cannot("not-found", action, path, "its folder does not exist");
    if (!parent.stats.isDirectory()) throw cannot("refused", action, path, "its parent is a file");

    const real = below(parent.real, path.name);
    const spellings = [path.names, this.tree.namesOf(real)];
    if (!spellings.every((names) => names && this.tree.filter.shows(names, kind))) {
      throw cannot("refused", action, path, "the source would hide that name. See its include and exclude");
    }
    if (this.tree.hidden.hides(real)) {
      throw cannot("refused", action, path, "the gateway reserves that name for its store or a secret file");
    }

    const isTaken = await statOf(real).catch(absentIfMissing);
    if (isTaken) throw cannot("already-exists", action, path, "the name is taken");
    return real;
  }

  #withTemporary<T>(beside: string, use: (temporary: string) => Promise<T>): Promise<T> {
    const folder = dirname(beside);

    // Reading a folder deletes what killed writers left in it.
    if (!this.#swept.has(folder)) this.listings.current(folder).catch(() => undefined);
    this.#swept.set(folder, true);

    return withTemporary(folder, use);
  }
}

function kindOf({ stats }: Entry): Kind {
  return stats.isDirectory() ? "folder" : "file";
}

async function relocate({ link, real, stats }: Entry, to: string): Promise<void> {
  if (!link) return stats.isFile() ? renameFile(real, to) : renameIfFree(real, to);

  // A relative link that was only renamed would point somewhere else from its new folder.
  await symlink(onDisk(relative(dirname(to), real)), onDisk(to));
  await dropOldName(link, to);
}

/** One rename takes a folder out of sight, so a crash never leaves half of it. */
async function discard(folder: string, trash: string): Promise<void> {
  try {
    await rename(onDisk(folder), onDisk(trash));
  } catch (error) {
    // Even the new name may not fit on a full disk, where removing matters most.
    if (!["ENOSPC", "EDQUOT"].includes(codeOf(error))) throw error;
    return rm(onDisk(folder), { recursive: true });
  }

  try {
    await rm(onDisk(trash), { recursive: true, force: true });
  } catch (error) {
    // What could not be deleted must not linger unseen.
    await renameIfFree(trash, folder);
    throw error;
  }
}
