import { isPauseDue, pause } from "../../../../model/async/pacing.js";
import type { Backend, ReadView } from "./backend.js";
import { CommitGroup, type QueuedTransaction } from "./commit-group.js";
import { TicketQueue } from "./ticket-queue.js";

/**
 * Runs this process's transactions one at a time, in order of arrival, and commits them in groups (group commit).
 * - A group is applied only if the head is still the one that it read. If another process has committed meanwhile,
 *   the group goes back to the front of the queue and runs again, after this process has waited in the `TicketQueue`.
 * - While one group is being made durable, the next runs on top of its writes. If the first is not committed, the
 *   second runs again.
 * - No caller gets an answer, not even its own error, until all that its transaction read is known to be committed.
 * - If the back end fails to apply a group, every transaction in that group fails.
 */
export class Committer {
  readonly #tickets: TicketQueue;
  #queue: QueuedTransaction[] = [];
  #running: Promise<void> | undefined;
  #wake: (() => void) | undefined;

  constructor(private readonly backend: Backend) {
    this.#tickets = new TicketQueue(backend);
  }

  submit(queued: QueuedTransaction): void {
    this.#queue.push(queued);
    this.#wake?.();
    this.#running ??= this.#drain();
  }

  async idle(): Promise<void> {
    while (this.#running) await this.#running;
  }

  async #drain(): Promise<void> {
    while (this.#queue.length > 0) {
      try {
        await this.#takeTurn();
      } catch (error) {
        // The store cannot be read. Each of those waiting would otherwise take as long to find that out.
        for (const queued of this.#queue.splice(0)) queued.fail(error);
        await this.#tickets.leave();
      }
    }
    this.#running = undefined;
  }

  /** Commits groups until none is left, another process commits first, or another process is waiting. */
  async #takeTurn(): Promise<void> {
    const due = this.#queue.length;
    let view = await this.#tickets.wait();
    try {
      let started = performance.now();
      let group = await this.#runQueued(view, due);

      while (group.writes) {
        const nextStarted = performance.now();
        const next = await this.#commitAndRunNext(group, view);
        if (!next) {
          this.#tickets.lost(performance.now() - started);
          return;
        }
        if (next.transactions.length === 0) break;

        view.release();
        view = await this.#viewFor(next);
        if (view.head !== next.head) {
          this.#requeue(next);
          return;
        }
        next.overlay.below = view;
        [group, started] = [next, nextStarted];
      }

      // A read-only group needs no commit: its view was taken after the last of its calls began.
      if (!group.writes) group.answer();
      await this.#tickets.leave();
    } finally {
      view.release();
    }
  }

  /**
   * The first `due` transactions were submitted before the view was taken. A later one may be entitled to see a
   * commit that the view lacks. So it joins only a group that writes, whose commit proves that the view was current.
   */
  async #runQueued(view: ReadView, due: number): Promise<CommitGroup> {
    const group = new CommitGroup(view.head, view);
    while (!group.isFull && (group.transactions.length < due || group.writes)) {
      const queued = this.#queue.shift();
      if (!queued) break;
      await group.run(queued);
    }
    return group;
  }

  /** Returns the group that ran meanwhile (empty if the commit failed), or nothing if `group` was overtaken. */
  async #commitAndRunNext(group: CommitGroup, view: ReadView): Promise<CommitGroup | undefined> {
    const commit = { isOver: false };
    const committing = this.#commit(group).finally(() => {
      commit.isOver = true;
      this.#wake?.();
    });

    const next = new CommitGroup(group.head + 1, group.overlay);
    const isContended = this.#tickets.isQueued || view.tickets.length > 0;
    while (!isContended && !commit.isOver && !next.isFull) {
      const queued = this.#queue.shift();
      if (queued) await next.run(queued);
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }

    const outcome = await committing;
    if (outcome === "committed") return next;

    this.#requeue(next);
    if (outcome === "failed") return new CommitGroup(group.head, view);
    this.#requeue(group);
    return undefined;
  }

  async #commit(group: CommitGroup): Promise<"committed" | "overtaken" | "failed"> {
    try {
      if (isPauseDue()) await pause();
      if (!(await this.backend.apply(group.head, group.overlay.changes))) return "overtaken";
      group.answer();
      return "committed";
    } catch (error) {
      for (const queued of group.transactions) queued.fail(error);
      return "failed";
    }
  }

  async #viewFor(group: CommitGroup): Promise<ReadView> {
    try {
      return await this.backend.view();
    } catch (error) {
      this.#requeue(group);
      throw error;
    }
  }

  #requeue(group: CommitGroup): void {
    this.#queue = [...group.transactions, ...this.#queue];
  }
}
