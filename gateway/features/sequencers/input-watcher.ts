import type { WatchEvent } from "../../../model/change.js";
import { LOCAL } from "../../../model/key.js";
import { CONTENT } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { type Call, gatewayCall } from "../../base/call.js";
import { repeat } from "../../base/repeat.js";
import { within } from "../../base/waiting.js";
import type { SourceWatches } from "../../sources/changes/source-watches.js";
import type { Watches, WatchOptions } from "../../tree/watch/watches.js";
import { isOffLimits } from "./derivations.js";
import type { JobParts } from "./file-jobs.js";
import { scanInput, type SharedWork } from "./input-scan.js";
import { retryPause, WorkQueue } from "./queue.js";
import { recordKey } from "./records.js";
import type { SequencerRule } from "./rule.js";

const RESCAN_UNWATCHED_MS = 60_000;
const RESCAN_WATCHED_MS = 3_600_000;

export interface SequencerParts extends JobParts {
  readonly watches: Watches;
  readonly sourceWatches: SourceWatches;
}

/**
 * Queues the files that one rule has to sequence. It watches the rule's input, and scans it at the start, after a
 * watch has missed changes, and at intervals. It also watches the output, to replace what someone removes.
 */
export class InputWatcher {
  readonly scans: WorkQueue<Path>;
  readonly #call: Call;
  readonly #watching: Promise<unknown>;
  readonly #stopRescans: () => void;
  #isWatching = false;
  #lastFullScan: number | undefined;

  constructor(
    private readonly parts: SequencerParts,
    readonly work: SharedWork,
    readonly rule: SequencerRule,
  ) {
    const { clock } = parts;
    const { signal } = work;
    this.#call = gatewayCall(signal, rule.workspace);
    const scan = async (path: Path): Promise<void> =>
      scanInput(work, parts.federation.tree(this.#call), rule, path, (part) => this.scanSoon(part));
    this.scans = new WorkQueue({ clock, signal, width: 1, run: scan });
    this.#watching = Promise.all([this.#watchInput(), this.#watchOutput()]);
    this.#stopRescans = repeat(clock, rule.rescan ?? RESCAN_UNWATCHED_MS, () => {
      this.#rescanIfDue();
      return Promise.resolve();
    });
  }

  /** Until the first scan is queued, files may need work without being in any queue. */
  get hasStarted(): boolean {
    return this.#lastFullScan !== undefined;
  }

  /** Once the signal has aborted, resolves when nothing runs any more. */
  async stopped(): Promise<void> {
    this.#stopRescans();
    await Promise.all([this.#watching, this.scans.stopped()]);
  }

  scanSoon(path: Path): void {
    const { base } = this.rule.input;
    const top = path.isAtOrAbove(base) ? base : path;
    if (top === base) this.#lastFullScan = this.parts.clock.now();
    if (this.rule.input.matches(top) || this.rule.input.mayMatchBelow(top))
      this.scans.add(top.toString(), top);
  }

  #watchInput(): Promise<void> {
    const { base, maxDepth } = this.rule.input;
    const onEvent = ({ type, path, from }: WatchEvent): void => {
      this.#isWatching = true;
      if (from) this.#noteChange(from, true);
      this.#noteChange(path, type !== "updated");
    };
    const failed = (): void => {
      this.#isWatching = false;
      if (!this.hasStarted) this.scanSoon(base);
    };
    // One level more, for a file's jcr:content.
    return this.#watch(base, { depth: maxDepth + 1 }, onEvent, failed);
  }

  #noteChange(path: Path, reachesBelow: boolean): void {
    const { input } = this.rule;
    if (isOffLimits(this.work.rules, this.rule, path)) return;

    const file = path.name === CONTENT ? path.ancestor(1) : path;
    if (!input.matches(file)) {
      if (reachesBelow) this.scanSoon(path);
      return;
    }

    this.work.files.touch(recordKey(this.rule.id, file), { rule: this.rule, path: file });
    // It may be a folder that is named like a file.
    if (reachesBelow && input.mayMatchBelow(path)) this.scans.touch(path.toString(), path);
  }

  /** Output that someone removes or moves away is made again. */
  #watchOutput(): Promise<void> {
    const { input, output } = this.rule;
    const onEvent = ({ type, path, from = path }: WatchEvent): void => {
      if (type === "removed" || type === "moved") this.scanSoon(from.rebase(output, input.base));
    };
    return this.#watch(output, { kinds: ["removed", "moved"] }, onEvent);
  }

  async #watch(
    path: Path,
    options: WatchOptions,
    onEvent: (event: WatchEvent) => void,
    failed?: () => void,
  ): Promise<void> {
    const { watches, clock } = this.parts;
    const { signal } = this.#call;
    const aborted = new Promise((resolve) => signal.addEventListener("abort", resolve, { once: true }));

    for (let failures = 0; !signal.aborted; failures++) {
      try {
        for await (const event of watches.watch(this.#call, path, options)) {
          failures = 0;
          onEvent(event);
        }
      } catch {
        // A scan runs into the same failure, and reports it.
        failed?.();
      }
      await within(clock, retryPause(failures), aborted);
    }
  }

  #rescanIfDue(): void {
    const age = this.parts.clock.now() - (this.#lastFullScan ?? -Infinity);
    const isDue = this.rule.rescan !== undefined || age >= RESCAN_WATCHED_MS || !this.#isFullyWatched();
    const isScanning = [...this.scans.entries].some(
      ({ item, isRunning }) => isRunning && item.equals(this.rule.input.base),
    );
    if (isDue && !isScanning) this.scanSoon(this.rule.input.base);
  }

  #isFullyWatched(): boolean {
    const { federation, sourceWatches } = this.parts;
    const { workspace, input } = this.rule;
    if (!this.#isWatching || !federation.hasWorkspace(workspace)) return false;

    const spans = federation.mountsOf(workspace).scopesOf({ path: input.base, depth: input.maxDepth });
    return spans.every(
      ({ mount: { source } }) => source.name === LOCAL || sourceWatches.statusOf(source).state === "live",
    );
  }
}
