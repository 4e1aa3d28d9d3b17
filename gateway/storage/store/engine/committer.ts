import type { Backend, View } from "./backend.js";
import { Group, type Job } from "./group.js";
import { TicketQueue } from "./ticket-queue.js";

/**
 * Runs this process's transactions one at a time, in memory, and commits them in groups, each on condition
 * that no other process has committed meanwhile. While one group is being made durable, the next runs on top of it.
 */
export class Committer {
  readonly #tickets: TicketQueue;
  #queue: Job[] = [];
  #running: Promise<void> | undefined;
  #wake: (() => void) | undefined;

  constructor(private readonly backend: Backend) {
    this.#tickets = new TicketQueue(backend);
  }

  submit(job: Job): void {
    this.#queue.push(job);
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
        for (const job of this.#queue.splice(0)) job.fail(error);
        await this.#tickets.leave();
      }
    }
    this.#running = undefined;
  }

  /** Commits groups until none is left, one is overtaken, or another process wants a turn. */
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
        if (next.jobs.length === 0) break;

        view.release();
        view = await this.#viewFor(next);
        if (view.head !== next.head) {
          this.#requeue(next);
          return;
        }
        next.overlay.below = view;
        [group, started] = [next, nextStarted];
      }

      // Such a group needs no commit: what it read was current after the last of its calls began.
      if (!group.writes) group.answer();
      await this.#tickets.leave();
    } finally {
      view.release();
    }
  }

  /**
   * Only the first `due` calls came before the view was asked for. A later one may be owed a commit that the
   * view lacks, so it joins only a group that writes, whose commit will prove the view current.
   */
  async #runQueued(view: View, due: number): Promise<Group> {
    const group = new Group(view.head, view);
    while (!group.isFull && (group.jobs.length < due || group.writes)) {
      const job = this.#queue.shift();
      if (!job) break;
      await group.run(job);
    }
    return group;
  }

  /** Returns the group that ran meanwhile (empty if the commit failed), or nothing if `group` was overtaken. */
  async #commitAndRunNext(group: Group, view: View): Promise<Group | undefined> {
    const commit = { isOver: false };
    const committing = this.#commit(group).finally(() => {
      commit.isOver = true;
      this.#wake?.();
    });

    const next = new Group(group.head + 1, group.overlay);
    const isContended = this.#tickets.isQueued || view.tickets.length > 0;
    while (!isContended && !commit.isOver && !next.isFull) {
      const job = this.#queue.shift();
      if (job) await next.run(job);
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }

    const outcome = await committing;
    if (outcome === "committed") return next;

    this.#requeue(next);
    if (outcome === "failed") return new Group(group.head, view);
    this.#requeue(group);
    return undefined;
  }

  async #commit(group: Group): Promise<"committed" | "overtaken" | "failed"> {
    try {
      if (!(await this.backend.apply(group.head, group.overlay.changes))) return "overtaken";
      group.answer();
      return "committed";
    } catch (error) {
      for (const job of group.jobs) job.fail(error);
      return "failed";
    }
  }

  async #viewFor(group: Group): Promise<View> {
    try {
      return await this.backend.view();
    } catch (error) {
      this.#requeue(group);
      throw error;
    }
  }

  #requeue(group: Group): void {
    this.#queue = [...group.jobs, ...this.#queue];
  }
}
