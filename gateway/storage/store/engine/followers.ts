import type { Follower } from "../store.js";

/** Tells followers when the head has been moved by another process, and when it cannot be seen. */
export class Followers {
  readonly #all = new Set<Follower>();
  /** They have been told of every other process's commit up to this head. */
  #told: number;
  #applyingAt: number | undefined;
  #loss: { readonly error: unknown } | undefined;

  constructor(head: number) {
    this.#told = head;
  }

  get isEmpty(): boolean {
    return this.#all.size === 0;
  }

  add(follower: Follower): () => void {
    this.#all.add(follower);
    if (this.#loss) follower.lost(this.#loss.error);
    return () => this.#all.delete(follower);
  }

  /** Does a back end's `apply`, noting that the next head is this process's own. */
  async applying(head: number, apply: () => Promise<boolean>): Promise<boolean> {
    this.#applyingAt = head;
    try {
      const isApplied = await apply();
      if (isApplied && this.#told === head) this.#told++;
      return isApplied;
    } finally {
      this.#applyingAt = undefined;
    }
  }

  /** Call it regularly: a head that may be this process's own is judged by a later call. */
  saw(head: number): void {
    const mayBeOwn = this.#applyingAt === this.#told && head === this.#told + 1;
    if (!this.#loss && (head <= this.#told || mayBeOwn)) return;

    this.#loss = undefined;
    this.#told = head;
    for (const follower of this.#all) follower.changed();
  }

  lost(error: unknown): void {
    if (this.#loss) return;

    this.#loss = { error };
    for (const follower of this.#all) follower.lost(error);
  }
}
