import type { Clock } from "./clock.js";

/** Runs `action`, which must not throw, again and again with a pause before each run. Returns a function that stops it. */
export function repeat(clock: Clock, pause: number, action: () => Promise<unknown>): () => void {
  let isStopped = false;
  let cancel = clock.after(pause, run);

  function run(): void {
    void action().then(() => {
      if (!isStopped) cancel = clock.after(pause, run);
    });
  }

  return () => {
    isStopped = true;
    cancel();
  };
}
