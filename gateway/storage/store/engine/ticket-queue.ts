import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { numberKey } from "../keys.js";
import type { Backend, View } from "./backend.js";

const POLL_INTERVAL = 3;
const MIN_PATIENCE = 1000;

/**
 * A queue of processes, so that a busy one cannot keep another from ever committing. It is advice only:
 * the head alone keeps commits apart, so a ticket whose owner seems dead is simply thrown away.
 *
 * A ticket is `number:patience:id`. Its patience is how many milliseconds others wait for it at the front.
 */
export class TicketQueue {
  #ticket: string | undefined;
  #patience = MIN_PATIENCE;
  #hasLost = false;

  constructor(private readonly backend: Backend) {}

  /** Whether this process is only passing through, and should make way after one commit. */
  get isQueued(): boolean {
    return this.#ticket !== undefined;
  }

  /** Notes that work which took this long was overtaken. The next `wait` queues up. */
  lost(milliseconds: number): void {
    this.#hasLost = true;
    this.#patience = MIN_PATIENCE + Math.ceil(3 * milliseconds);
  }

  /** A view, taken once it is this process's turn. */
  async wait(): Promise<View> {
    let front = { ticket: "", since: 0 };
    while (true) {
      const view = await this.backend.view();
      const { tickets } = view;
      const first = tickets[0];
      if (first === undefined ? !this.#hasLost : first === this.#ticket) return view;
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
    this.#hasLost = false;
    this.#patience = MIN_PATIENCE;
    // A ticket that cannot be removed runs out of patience.
    if (ticket !== undefined) await this.backend.removeTicket(ticket).catch(() => undefined);
  }

  async #join(tickets: readonly string[]): Promise<void> {
    const number = fieldOf(tickets.at(-1) ?? "0", 0) + 1;
    this.#ticket = `${numberKey(number)}:${this.#patience}:${randomUUID()}`;
    await this.backend.addTicket(this.#ticket);
  }
}

function fieldOf(ticket: string, index: number): number {
  return Number(ticket.split(":")[index]);
}
