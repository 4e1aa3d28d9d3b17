import type { Logger } from "pino";
import { messageOf } from "../../model/error.js";
import type { Clock } from "./clock.js";
import { repeat } from "./repeat.js";

const PAUSE = 60_000;

/** Deletes a bounded number of old records. Returns true if more are left. */
type Chore = () => Promise<boolean>;

/** Runs the chores every minute, each until it has no more to do. Returns a function that stops that. */
export function startUpkeep(chores: readonly Chore[], clock: Clock, log: Logger): () => void {
  return repeat(clock, PAUSE, async (stopped) => {
    for (const chore of chores) {
      try {
        while (!stopped.aborted && (await chore()));
      } catch (error) {
        if (!stopped.aborted)
          log.warn(`Old records were not dropped, and will be later: ${messageOf(error)}`);
      }
    }
  });
}
