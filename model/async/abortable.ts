import { toError } from "../error.js";

/** Stops waiting when the signal aborts, even if the work takes no notice. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(toError(signal.reason, "cancelled"));
    if (signal.aborted) abort();

    signal.addEventListener("abort", abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
