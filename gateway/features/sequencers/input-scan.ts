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
  readonly store: Store;
  readonly rules: readonly SequencerRule[];
  readonly jobs: FileJobs;
  readonly files: WorkQueue<DueFile>;
  readonly signal: AbortSignal;
}

/**
 * Compares the files at and below a path with a rule's records, and queues those that are new, changed or perhaps
 * gone. `onUnreadable` gets each part that could not be read, and needs a scan of its own.
 */
export async function scanInput(
  { store, rules, jobs, files }: SharedWork,
  tree: Tree,
  rule: SequencerRule,
  top: Path,
  onUnreadable: (path: Path) => void,
): Promise<void> {
  const seen = new Set<string>();
  const skipped: Path[] = [];
  const queue = (path: Path): void => files.add(recordKey(rule.id, path), { rule, path });

  async function visit(node: Node): Promise<void> {
    const { path } = node;
    if (isOffLimits(rules, rule, path)) return;

    const input = rule.input.matches(path) ? await inputOf(tree, node) : undefined;
    if (input) {
      seen.add(path.toString());
      if (!(await jobs.isCurrent(rule, input))) queue(path);
    } else if (node.primaryType !== FILE && rule.input.mayMatchBelow(path)) {
      await visitChildren(path);
    }
  }

  async function visitChildren(folder: Path): Promise<void> {
    // Pages, unlike a walk, go on past a mount whose source is down.
    const pageAt = (pageToken?: string) =>
      tree.list(folder, { ...UNCACHED, pageSize: 200, pageToken }).catch((error: unknown) => {
        if (hasKind(error, "not-found")) return undefined;
        throw error;
      });

    for await (const { children } of pages(pageAt, (page) => page.nextPageToken)) {
      for (const { node, isPlaceholder } of children) {
        if (isPlaceholder) skip(node.path);
        else await visit(node).catch(() => skip(node.path));
      }
    }
  }

  function skip(path: Path): void {
    tree.call.signal.throwIfAborted();
    if (!rule.input.matches(path) && !rule.input.mayMatchBelow(path)) return;

    skipped.push(path);
    onUnreadable(path);
  }

  const found = await tree.find(top, UNCACHED);
  if (found) await visit(found.node);

  for await (const record of recordsBelow(store, rule.id, top)) {
    const path = Path.parse(record.input);
    if (seen.has(record.input) || skipped.some((part) => part.isAtOrAbove(path))) continue;

    // The job looks the file up before it removes any output, so a file that the walk missed keeps its output.
    if (isOffLimits(rules, rule, path)) await jobs.forget(record);
    else queue(path);
  }
}
