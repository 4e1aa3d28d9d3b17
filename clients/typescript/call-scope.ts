/**
 * One call or pause in progress, which the caller's signal or the client's `close` can abort until `leave` is called.
 * It stands in for an AbortController, which in Node 20 costs a tenth of a whole call.
 */
export class CallScope {
  isAborted = false;
  #onAbort: (() => void) | undefined;

  /** It is in `running` for as long as it lasts. */
  constructor(
    private readonly running: Set<CallScope>,
    private readonly outer: AbortSignal | undefined,
  ) {
    running.add(this);
    if (outer?.aborted) this.abort();
    else outer?.addEventListener("abort", this.abort);
  }

  get reason(): unknown {
    const reason: unknown = this.outer?.reason;
    return reason;
  }

  /** Says how to end what is being waited for now. It replaces the listener before. */
  onAbort(listener: () => void): void {
    if (this.isAborted) listener();
    else this.#onAbort = listener;
  }

  throwIfAborted(): void {
    if (this.isAborted) throw new Error("The call was aborted.");
  }

  readonly abort = (): void => {
    this.isAborted = true;
    this.leave();
    this.#onAbort?.();
  };

  leave(): void {
    this.outer?.removeEventListener("abort", this.abort);
    this.running.delete(this);
  }
}
