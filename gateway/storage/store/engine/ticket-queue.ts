import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { numberKey } from "../keys.js";
import type { Backend, ReadView } from "./backend.js";

const POLL_INTERVAL = 3;
const MIN_TIMEOUT = 1000;

/**
 * A first-come, first-served queue of the processes that want to commit, so that a busy one cannot starve another. It
 * gives fairness, not safety: the head alone keeps commits apart, so a ticket whose owner seems dead is simply
 * removed.
 *
 * A ticket is `number:timeout:id`. The timeout is how many milliseconds the others wait while it is at the front.
 */
export class TicketQueue {
  #ticket: string | undefined;
  /** Milliseconds of work that were lost when another process last committed first. Undefined if none did. */
  #lostWork: number | undefined;

  constructor(private readonly backend: Backend) {}

  /** Whether this process holds a ticket, and so must give way after one commit. */
  get isQueued(): boolean {
    return this.#ticket !== undefined;
  }

  /** Records that another process committed first, after this much work. The next `wait` takes a ticket. */
  lost(milliseconds: number): void {
    this.#lostWork = milliseconds;
  }

  /** A view, taken once it is this process's turn. */
  async wait(): Promise<ReadView> {
    let front = { ticket: "", since: 0 };
    while (true) {
      const view = await this.backend.view();
      const { tickets } = view;
      const first = tickets[0];
      if (first === undefined ? this.#lostWork === undefined : first === this.#ticket) return view;
      view.release();

      if (first === undefined || !tickets.includes(this.#ticket ?? "")) await this.#join(tickets);
      else if (first !== front.ticket) front = { ticket: first, since: performance.now() };
      else if (performance.now() - front.since < fieldOf(first, 1)) await setTimeout(POLL_INTERVAL);
      else await this.backend.removeTicket(first);
    }
  }

  async leave(): Promise<void> {
    const ticket = this.#ticket;
    this.#ticket = undefined;
    this.#lostWork = undefined;
    // If the ticket cannot be removed, the other processes remove it after its timeout.
    if (ticket !== undefined) await this.backend.removeTicket(ticket).catch(() => undefined);
  }

  async #join(tickets: readonly string[]): Promise<void> {
    const number = fieldOf(tickets.at(-1) ?? "0", 0) + 1;
    const timeout = MIN_TIMEOUT + Math.ceil(3 * (this.#lostWork ?? 0));
    this.#ticket = `${numberKey(number)}:${timeout}:${randomUUID()}`;
    await this.backend.addTicket(this.#ticket);
  }
}

function fieldOf(ticket: string, index: number): number {
  return Number(ticket.split(":")[index]);
}
