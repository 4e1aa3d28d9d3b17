import { GraftwayError } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import type { LimitSettings } from "./settings.js";
import { TokenBucket } from "./token-bucket.js";

export interface CallerUsage {
  readonly rate: TokenBucket;
  /** `admit` counts a stream in, and its caller counts it out when the stream ends. */
  streams: number;
}

/** Limits each caller's rate of calls and number of open streams. */
export class Quotas {
  readonly #usage = new Map<string, CallerUsage>();

  constructor(private readonly clock: Clock) {}

  /** Counts one call, or refuses it. */
  admit(name: string, isStream: boolean, limits: LimitSettings): CallerUsage {
    const { requestsPerSecond, streamsPerCaller } = limits;
    let usage = this.#usage.get(name);
    if (!usage) this.#usage.set(name, (usage = { rate: new TokenBucket(), streams: 0 }));

    if (!usage.rate.take(requestsPerSecond, this.clock.now())) {
      const message = `${name} may make ${requestsPerSecond} calls a second (limits.requestsPerSecond). Slow down.`;
      throw new GraftwayError("exhausted", message, { reason: "RATE_LIMIT" });
    }
    if (isStream && usage.streams >= streamsPerCaller) {
      const message = `${name} may have ${streamsPerCaller} streams open (limits.streamsPerCaller). Close some.`;
      throw new GraftwayError("exhausted", message, { reason: "STREAM_LIMIT" });
    }

    if (isStream) usage.streams++;
    return usage;
  }

  forgetIdle(): void {
    const now = this.clock.now();
    for (const [name, { rate, streams }] of this.#usage) {
      if (streams === 0 && rate.isFull(now)) this.#usage.delete(name);
    }
  }
}
