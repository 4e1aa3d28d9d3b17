import type { Api } from "../api.js";
import { lastSegment } from "../links.js";
import { messageOf } from "../notices.js";
import { coalesced } from "../polling.js";
import type { ChangeJson, ChildJson, PageJson } from "../replies.js";

const FIRST_PAGE = 200;
const LARGEST_PAGE = 5000;

interface TreeItemContext {
  readonly api: Api;
  readonly onChange: () => void;
}

/** A node in the tree, with as many of its children as have been read. */
export class TreeItem {
  isOpen = false;
  /** By path. Undefined until the first page has come. */
  children: Map<string, TreeItem> | undefined;
  /** A child that a link led to, which lies beyond the pages read so far. */
  pinned: TreeItem | undefined;
  error: string | undefined;
  readonly depth: number;

  #nextPageToken: string | undefined;
  #queue = Promise.resolve();
  #loading: Promise<void> | undefined;
  #reloadSoon: (() => void) | undefined;

  constructor(
    private readonly context: TreeItemContext,
    public entry: ChildJson,
    readonly parent?: TreeItem,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
  }

  get isComplete(): boolean {
    return this.children !== undefined && this.#nextPageToken === undefined;
  }

  get canOpen(): boolean {
    return this.isOpen || this.entry.primaryType !== "nt:file";
  }

  /** Resolves when there is a first page, or an error. */
  async open(): Promise<void> {
    this.isOpen = true;
    this.context.onChange();
    if (!this.children) await this.loadMore();
  }

  /** The children are dropped, because a closed folder is not watched. */
  close(): void {
    this.isOpen = false;
    this.children = this.pinned = this.error = this.#nextPageToken = undefined;
    this.context.onChange();
  }

  /** Each page is as large as all before it, so that the end of a long folder takes few steps. */
  loadMore(): Promise<void> {
    this.#loading ??= this.#enqueue(async () => {
      if (this.isComplete) return;
      const known = this.children;
      const page = await this.#page(known?.size ?? 0, this.#nextPageToken);
      if (this.children === known) this.#take(page, known);
    }).finally(() => {
      // The end of a short page may still be in sight, and must be able to ask for the next.
      this.#loading = undefined;
      this.context.onChange();
    });
    return this.#loading;
  }

  /** Reads again as far as had been read. Children that are still there stay open. */
  reload(): Promise<void> {
    return this.#enqueue(async () => {
      const wanted = this.children?.size ?? 0;
      let read: PageJson<ChildJson> = { nodes: [] };
      do {
        const { nodes, nextPageToken } = await this.#page(wanted + 1, read.nextPageToken);
        read = { nodes: [...read.nodes, ...nodes], nextPageToken };
      } while (read.nextPageToken !== undefined && read.nodes.length <= wanted);

      this.#take(read);
    });
  }

  /** Call it for each change that the watch on this folder reports. */
  applyChange({ type, path }: ChangeJson): void {
    if (type === "updated") return;
    if (type === "removed" && this.pinned?.entry.path === path) this.pinned = undefined;
    (this.#reloadSoon ??= coalesced(() => this.reload()))();
  }

  childAt(path: string, primaryType: string): TreeItem {
    const known = this.#known(path);
    if (known) return known;

    this.pinned = new TreeItem(this.context, { path, name: lastSegment(path), primaryType }, this);
    return this.pinned;
  }

  #known(path: string): TreeItem | undefined {
    return this.children?.get(path) ?? (this.pinned?.entry.path === path ? this.pinned : undefined);
  }

  #page(size: number, pageToken: string | undefined): Promise<PageJson<ChildJson>> {
    const pageSize = String(Math.min(Math.max(size, FIRST_PAGE), LARGEST_PAGE));
    return this.context.api.get("/children", { path: this.entry.path, brief: "true", pageSize, pageToken });
  }

  #take({ nodes, nextPageToken }: PageJson<ChildJson>, into = new Map<string, TreeItem>()): void {
    if (!this.isOpen) return;

    for (const entry of nodes) {
      const child = this.#known(entry.path) ?? new TreeItem(this.context, entry, this);
      child.entry = entry;
      into.set(entry.path, child);
    }
    this.children = into;
    this.#nextPageToken = nextPageToken;
    if (this.isComplete || (this.pinned && into.has(this.pinned.entry.path))) this.pinned = undefined;
  }

  /** One read at a time, so that an older answer never overwrites a newer one. */
  #enqueue(read: () => Promise<void>): Promise<void> {
    const run = async (): Promise<void> => {
      if (!this.isOpen) return;
      this.error = await read().then(() => undefined, messageOf);
      this.context.onChange();
    };
    return (this.#queue = this.#queue.then(run));
  }
}
