import type { Path } from "../../../model/path.js";
import { inScope, type Scope } from "../../../model/scope.js";
import type { WatchListener } from "../../sdk/connector.js";
import { absentIfMissing, cannot, codeOf, explain } from "../errors.js";
import type { Entry, Tree } from "../tree.js";
import type { FolderObserver, WatchedFolder } from "./folder.js";
import type { Verdict } from "./known.js";
import type { FolderPool, Lease } from "./pool.js";

/** A link is followed to its target, and on if that is a link too, this many times. */
const MAX_LINK_HOPS = 4;

/** Subfolders that are put under watch at once, at each level. */
const FAN_OUT = 4;

export interface SubscriptionContext {
  readonly tree: Tree;
  readonly pool: FolderPool;
  readonly unreadable: (path: Path) => void;
}

/** A folder that a subscription needs, with the subfolders and link targets that it needs through it. */
interface Branch {
  lease?: Lease;
  isCut: boolean;
  readonly children: Map<string, Branch>;
  readonly links: Map<string, Subscription>;
}

/**
 * Serves one scope. It watches the folders from the root down to the scope, which is how it learns that its
 * path has come or gone, and those within the scope's depth; and it grows and shrinks as they do.
 */
export class Subscription implements FolderObserver {
  readonly #top = newBranch();
  readonly #branches = new Map<WatchedFolder, Branch>();

  constructor(
    private readonly context: SubscriptionContext,
    private readonly scope: Scope,
    private readonly listener: WatchListener,
    private readonly hops = 0,
  ) {}

  async start(root: Entry): Promise<void> {
    if (this.#needsFolder(root.path)) await this.#grow(this.#top, root, false);
  }

  stop(): void {
    this.#cut(this.#top);
  }

  fail(error: unknown): void {
    if (this.#top.isCut) return;

    this.stop();
    this.listener.fail(error);
  }

  changed(folder: WatchedFolder, verdict: Verdict, name: string): void {
    const branch = this.#branches.get(folder);
    if (!branch || !this.#concerns(folder, name)) return;

    const path = folder.entry.path.child(name);
    if (verdict !== "updated") this.#cutChild(branch, name);

    if (verdict === "reset") {
      // Told once the folder is watched again, so that what is read in answer stays fresh.
      const reset = { type: verdict, path: inScope(this.scope, path) ? path : this.scope.path };
      this.#background(this.#growChild(branch, folder, name, false).then(() => this.listener.change(reset)));
      return;
    }

    if (inScope(this.scope, path)) this.listener.change({ type: verdict, path });
    if (verdict === "created") this.#background(this.#growChild(branch, folder, name, true));
  }

  relinked(folder: WatchedFolder, name: string): void {
    const branch = this.#branches.get(folder);
    if (branch && this.#concerns(folder, name)) this.#background(this.#followLink(branch, folder, name));
  }

  /** In a folder that has just appeared, everything is news: it may have filled before its watch began. */
  async #grow(branch: Branch, entry: Entry, isNew: boolean): Promise<void> {
    const folder = await this.#lease(branch, entry);
    if (!folder || branch.isCut) return;

    folder.observers.add(this);
    this.#branches.set(folder, branch);

    const onward = this.scope.path.segments[entry.path.depth]?.name;
    const relevant = (all: () => Iterable<string>): string[] =>
      onward === undefined ? [...all()] : [onward];

    for (const name of isNew ? relevant(() => folder.names()) : []) {
      const path = entry.path.child(name);
      if (folder.known(name) && inScope(this.scope, path)) this.listener.change({ type: "created", path });
    }

    for (const name of relevant(() => folder.links.keys())) await this.#followLink(branch, folder, name);

    const goesDeeper = entry.path.depth + 1 < this.scope.path.depth + this.scope.depth;
    const subfolders = (goesDeeper ? relevant(() => folder.subfolders()) : []).values();
    const work = async (): Promise<void> => {
      for (const name of subfolders) await this.#growChild(branch, folder, name, isNew);
    };
    await Promise.all(Array.from({ length: FAN_OUT }, work));
  }

  async #lease(branch: Branch, entry: Entry): Promise<WatchedFolder | undefined> {
    if (branch.isCut) return undefined;

    branch.lease = this.context.pool.lease(entry);
    const { folder, ready } = branch.lease;
    await ready;
    if (folder.hasFailed) throw cannot("unavailable", "watch", entry.path, "its watch failed as it began");
    return folder;
  }

  async #growChild(parent: Branch, folder: WatchedFolder, name: string, isNew: boolean): Promise<void> {
    if (parent.isCut || parent.children.has(name) || folder.known(name)?.kind !== "folder") return;

    const path = folder.entry.path.child(name);
    if (!this.#needsFolder(path)) return;

    const branch = newBranch();
    parent.children.set(name, branch);

    try {
      const entry = await this.context.tree.child(folder.entry, name);
      if (entry?.stats.isDirectory()) {
        await this.#grow(branch, entry, isNew);
        return;
      }
    } catch (error) {
      if (codeOf(error) === "EACCES") {
        this.context.unreadable(path);
        folder.distrust(name);
        return;
      }
      absentIfMissing(error);
    }

    // It vanished under our hands. The parent will say whether it is gone, or back and to be tried again.
    if (branch.isCut) return;
    folder.distrust(name);
    folder.hint(name);
  }

  /** The system says nothing about a link when its target changes, so the target is watched too. */
  async #followLink(branch: Branch, folder: WatchedFolder, name: string): Promise<void> {
    branch.links.get(name)?.stop();
    branch.links.delete(name);

    const path = folder.links.get(name);
    if (!path || branch.isCut || this.hops === MAX_LINK_HOPS) return;

    const listener = { change: () => folder.hint(name), fail: (error: unknown) => this.fail(error) };
    const target = new Subscription(this.context, { path, depth: 0 }, listener, this.hops + 1);
    branch.links.set(name, target);

    await target.start(await this.context.tree.top());
    if (this.hops === 0) folder.hint(name);
  }

  #cutChild(parent: Branch, name: string): void {
    const branch = parent.children.get(name);
    if (!branch) return;

    parent.children.delete(name);
    const lostScope = this.#holdsScope(branch);
    this.#cut(branch);
    if (lostScope) this.listener.change({ type: "removed", path: this.scope.path });
  }

  /** Whether this branch lies above the scope and the scope's own node was last seen below it. */
  #holdsScope(branch: Branch): boolean {
    const folder = branch.lease?.folder;
    const onward = folder && this.scope.path.segments[folder.entry.path.depth]?.name;
    if (!folder || onward === undefined) return false;
    if (folder.entry.path.depth + 1 === this.scope.path.depth) return folder.known(onward) !== undefined;

    const child = branch.children.get(onward);
    return child !== undefined && this.#holdsScope(child);
  }

  #cut(branch: Branch): void {
    if (branch.isCut) return;
    branch.isCut = true;

    for (const child of branch.children.values()) this.#cut(child);
    for (const target of branch.links.values()) target.stop();

    if (!branch.lease) return;
    branch.lease.folder.observers.delete(this);
    this.#branches.delete(branch.lease.folder);
    branch.lease.release();
  }

  /** Above the scope, only the one name that leads to it matters. */
  #concerns({ entry }: WatchedFolder, name: string): boolean {
    const onward = this.scope.path.segments[entry.path.depth];
    return onward === undefined || onward.name === name;
  }

  #needsFolder(path: Path): boolean {
    const { scope } = this;
    return path.isAncestorOf(scope.path) || inScope({ path: scope.path, depth: scope.depth - 1 }, path);
  }

  #background(work: Promise<void>): void {
    work.catch((error: unknown) => this.fail(explain(error, "watch", this.scope.path)));
  }
}

function newBranch(): Branch {
  return { isCut: false, children: new Map(), links: new Map() };
}
