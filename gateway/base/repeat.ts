import type { Clock } from "./clock.js";

/**
 * Runs `action` again and again, with a pause before each run. The action must not throw. Returns a function that
 * stops the repetition, and aborts the action's signal.
 */
export function repeat(
  clock: Clock,
  pause: number,
  action: (stopped: AbortSignal) => Promise<unknown>,
): () => void {
  const stopped = new AbortController();
  let cancel = clock.after(pause, run);

  function run(): void {
    void action(stopped.signal).then(() => {
      if (!stopped.signal.aborted) cancel = clock.after(pause, run);
    });
  }

  return () => {
    stopped.abort();
    cancel();
  };
}
