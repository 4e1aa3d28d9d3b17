/** Time is injected so that tests of TTLs, leases and retention need not sleep. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Runs `action` once after a delay, without keeping the process alive. Returns a function that cancels it. */
  after(milliseconds: number, action: () => void): () => void;
}

// setTimeout fires at once when given more than this.
const MAX_DELAY = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  after(milliseconds, action) {
    const timer = setTimeout(action, Math.min(milliseconds, MAX_DELAY)).unref();
    return () => clearTimeout(timer);
  },
};
