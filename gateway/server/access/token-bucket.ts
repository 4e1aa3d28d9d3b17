/** A rate limiter. It allows a number of events a second, in bursts of up to one second's worth. */
export class TokenBucket {
  #spent = 0;
  #time = 0;

  take(perSecond: number, now: number): boolean {
    // If the clock was set back, no time counts as having passed.
    const earned = (Math.max(now - this.#time, 0) * perSecond) / 1000;
    this.#spent = Math.min(Math.max(this.#spent - earned, 0), perSecond);
    this.#time = now;
    if (this.#spent + 1 > perSecond) return false;

    this.#spent++;
    return true;
  }

  isFull(now: number): boolean {
    return now - this.#time >= 1000;
  }
}
