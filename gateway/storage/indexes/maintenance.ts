import type { Logger } from "pino";
import { BackgroundTask } from "../../base/background-task.js";
import type { Clock } from "../../base/clock.js";
import { Lease } from "../store/lease.js";
import { firstKeyParts, readAll } from "../store/scan.js";
import type { Reader, Store } from "../store/store.js";
import type { Catalogue } from "./catalogue.js";
import { flush } from "./text/flush.js";
import { Merger, needsMerge } from "./text/merge.js";
import { MANIFESTS, PENDING } from "./text/tables.js";

const PAUSE = 1000;
/** This many written nodes since the last run are a burst of commits, which comes first. */
const BURST_WRITES = 2000;
/** During a burst, only one in this many runs does a round of work. */
const RUNS_PER_BURST = 10;
/** A word is merged several times for each time that it is flushed. */
const MERGES_PER_ROUND = 8;

export interface MaintenanceParts {
  readonly store: Store;
  readonly clock: Clock;
  readonly log: Logger;
}

interface DueWork {
  readonly hasBuilds: boolean;
  /** Workspaces. */
  readonly toFlush: readonly string[];
  readonly toMerge: readonly string[];
}

/**
 * Builds declared indexes, and flushes and merges the full-text index, in the background. Gateways may safely do any
 * steps at the same time; the lease only keeps them from doing the same work twice.
 */
export class Maintenance {
  /** Its `run` does what is due, unless another gateway is at it, and returns true if work may be left. */
  readonly task: BackgroundTask<boolean>;
  readonly #lease: Lease;
  readonly #merger: Merger;
  #isFailing = false;
  #writes = 0;
  #runsInBurst = 0;

  constructor(
    private readonly parts: MaintenanceParts,
    private readonly catalogue: Catalogue,
  ) {
    this.#lease = new Lease({ store: parts.store, clock: parts.clock, name: "indexes", duration: 15_000 });
    this.#merger = new Merger(parts.store);
    const onError = (error: unknown): void => {
      if (!this.#isFailing) parts.log.warn({ err: error }, "Indexing is held up, and will be tried again.");
      this.#isFailing = true;
    };
    const work = (closed: AbortSignal) => this.#catchUp(closed);
    this.task = new BackgroundTask({ clock: parts.clock, pause: PAUSE, work, onError });
  }

  noteWrites(count: number): void {
    this.#writes += count;
  }

  async #catchUp(closed: AbortSignal): Promise<boolean> {
    if (this.#givesWay()) return true;

    const { store } = this.parts;
    let work = closed.aborted ? undefined : await store.read((reader) => this.#due(reader, true));
    const catchUp = async (lost: AbortSignal): Promise<void> => {
      while (work && !lost.aborted && !closed.aborted) {
        const isBacklog = await this.#round(work);
        work = await store.read((reader) => this.#due(reader, isBacklog));
        if (this.#writes >= BURST_WRITES) return;
      }
    };

    if (work) await this.#lease.run(catchUp);
    this.#writes = 0;
    this.#isFailing = false;
    return work !== undefined;
  }

  #givesWay(): boolean {
    const givesWay = this.#writes >= BURST_WRITES && ++this.#runsInBurst < RUNS_PER_BURST;
    if (givesWay) this.#writes = 0;
    else this.#runsInBurst = 0;
    return givesWay;
  }

  /** Unless `mayFlush`, pending nodes wait for the next run. A trickle of commits would make a segment for each. */
  async #due(reader: Reader, mayFlush: boolean): Promise<DueWork | undefined> {
    const hasBuilds = await this.catalogue.hasWork(reader);
    const manifests = await readAll(reader, MANIFESTS);
    const toMerge = manifests.filter(({ row }) => needsMerge(row)).map(({ row }) => row.workspace);

    const hasOtherWork = hasBuilds || toMerge.length > 0;
    const toFlush = mayFlush || hasOtherWork ? await firstKeyParts(reader, PENDING) : [];
    return hasOtherWork || toFlush.length > 0 ? { hasBuilds, toFlush, toMerge } : undefined;
  }

  /** A little of each job, so that none starves. Says whether a flush left nodes behind. */
  async #round({ hasBuilds, toFlush, toMerge }: DueWork): Promise<boolean> {
    const { store } = this.parts;
    if (hasBuilds) await store.transact((transaction) => this.catalogue.step(transaction));

    for (const workspace of toMerge) {
      for (let i = 0; i < MERGES_PER_ROUND && (await this.#merger.step(workspace)); i++);
    }

    let isBacklog = false;
    for (const workspace of toFlush) {
      if (await flush(store, workspace)) isBacklog = true;
    }
    return isBacklog;
  }
}
