/** Allows a number of events a second, and saves up one second's worth for bursts. */
export class Bucket {
  #spent = 0;
  #time = 0;

  take(perSecond: number, now: number): boolean {
    // A clock that was set back earns nothing, and costs nothing.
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
