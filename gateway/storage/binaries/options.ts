import type { Logger } from "pino";
import type { Clock } from "../../base/clock.js";
import type { Store } from "../store/store.js";

export interface BinariesOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly log: Logger;
  /** How long, in milliseconds, content that nothing refers to is kept. */
  readonly gracePeriod: number;
}
