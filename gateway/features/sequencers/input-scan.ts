import { hasKind } from "../../../model/error.js";
import { FILE, type Node } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { pages } from "../../base/paging.js";
import { UNCACHED } from "../../sources/cache/entry.js";
import type { Store } from "../../storage/store/store.js";
import type { Tree } from "../../tree/federation/tree.js";
import { isOffLimits } from "./derivations.js";
import { type FileJobs, inputOf } from "./file-jobs.js";
import type { WorkQueue } from "./queue.js";
import { recordKey, recordsBelow } from "./records.js";
import type { SequencerRule } from "./rule.js";

export interface DueFile {
  readonly rule: SequencerRule;
  readonly path: Path;
}

/** What the watchers and scans of one set of rules share. */
export interface SharedWork {
  readonly rules: readonly SequencerRule[];
  readonly jobs: FileJobs;
  readonly files: WorkQueue<DueFile>;
  readonly signal: AbortSignal;
}

/** One comparison of the files at and below a path with a rule's records. It queues those that differ. */
export class InputScan {
  readonly #seen = new Set<string>();
  readonly #skipped: Path[] = [];

  constructor(
    private readonly store: Store,
    private readonly tree: Tree,
    private readonly work: SharedWork,
    private readonly rule: SequencerRule,
    /** Gets each part that could not be read, and needs a scan of its own. */
    private readonly onUnreadable: (path: Path) => void,
  ) {}

  async run(top: Path): Promise<void> {
    const { jobs, rules } = this.work;
    const found = await this.tree.find(top, UNCACHED);
    if (found) await this.#visit(found.node);

    for await (const record of recordsBelow(this.store, this.rule.id, top)) {
      const path = Path.parse(record.input);
      if (this.#seen.has(record.input) || this.#skipped.some((part) => part.isAtOrAbove(path))) continue;

      // The job looks the file up before it removes any output, so a file that the walk missed keeps its output.
      if (isOffLimits(rules, this.rule, path)) await jobs.forget(record);
      else this.#queue(path);
    }
  }

  async #visit(node: Node): Promise<void> {
    const { rule, tree } = this;
    const { path } = node;
    if (isOffLimits(this.work.rules, rule, path)) return;

    const input = rule.input.matches(path) ? await inputOf(tree, node) : undefined;
    if (input) {
      this.#seen.add(path.toString());
      if (!(await this.work.jobs.isCurrent(rule, input))) this.#queue(path);
    } else if (node.primaryType !== FILE && rule.input.mayMatchBelow(path)) {
      await this.#visitChildren(path);
    }
  }

  async #visitChildren(folder: Path): Promise<void> {
    // Pages, unlike a walk, go on past a mount whose source is down.
    const pageAt = (pageToken?: string) =>
      this.tree.list(folder, { ...UNCACHED, pageSize: 200, pageToken }).catch((error: unknown) => {
        if (hasKind(error, "not-found")) return undefined;
        throw error;
      });

    for await (const { children } of pages(pageAt, (page) => page.nextPageToken)) {
      for (const { node, isPlaceholder } of children) {
        if (isPlaceholder) this.#skip(node.path);
        else await this.#visit(node).catch(() => this.#skip(node.path));
      }
    }
  }

  #queue(path: Path): void {
    this.work.files.add(recordKey(this.rule.id, path), { rule: this.rule, path });
  }

  #skip(path: Path): void {
    this.tree.call.signal.throwIfAborted();
    if (!this.rule.input.matches(path) && !this.rule.input.mayMatchBelow(path)) return;

    this.#skipped.push(path);
    this.onUnreadable(path);
  }
}
