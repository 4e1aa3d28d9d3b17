/** Runs a step again after each pause, but not while the tab is hidden. The step deals with its own failures. */
export function poll(pause: number, step: () => Promise<void>): void {
  async function tick(): Promise<void> {
    if (!document.hidden) await step();
    setTimeout(() => void tick(), pause);
  }
  setTimeout(() => void tick(), pause);
}

/**
 * Turns a burst of requests into few runs, of which the last starts after the last request.
 * It pauses for as long as the last run took, so that a large folder which keeps changing is not read nonstop.
 */
export function coalesced(run: () => Promise<void>): () => void {
  const LEAST_PAUSE = 100;
  let isWanted = false;
  let isBusy = false;

  async function work(): Promise<void> {
    isBusy = true;
    for (let pause = LEAST_PAUSE; isWanted;) {
      await new Promise((resolve) => setTimeout(resolve, pause));
      isWanted = false;
      const start = performance.now();
      await run();
      pause = Math.max(LEAST_PAUSE, performance.now() - start);
    }
    isBusy = false;
  }

  return () => {
    isWanted = true;
    if (!isBusy) void work();
  };
}
