import type { CommitListener } from "../store.js";

/** Tells listeners when another process has committed, and when the back end has lost sight of the head. */
export class CommitListeners {
  readonly #all = new Set<CommitListener>();
  /** The listeners have been told of every other process's commit up to this head. */
  #told: number;
  #applyingAt: number | undefined;
  #loss: { readonly error: unknown } | undefined;

  constructor(head: number) {
    this.#told = head;
  }

  get isEmpty(): boolean {
    return this.#all.size === 0;
  }

  add(listener: CommitListener): () => void {
    this.#all.add(listener);
    if (this.#loss) listener.lost(this.#loss.error);
    return () => this.#all.delete(listener);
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

  /** The back end calls this regularly. A head that this process may be making is left to a later call. */
  saw(head: number): void {
    const mayBeOwn = this.#applyingAt === this.#told && head === this.#told + 1;
    if (!this.#loss && (head <= this.#told || mayBeOwn)) return;

    this.#loss = undefined;
    this.#told = head;
    for (const listener of this.#all) listener.changed();
  }

  lost(error: unknown): void {
    if (this.#loss) return;

    this.#loss = { error };
    for (const listener of this.#all) listener.lost(error);
  }
}
