import { GraftwayError } from "../../../model/error.js";

const MAX_ROUNDS = 10;

/** A rule throws this to have slow work done outside the store's transaction, which is then run again. */
export class Postponed extends Error {
  constructor(readonly work: () => Promise<void>) {
    super("The commit waits for a rule.");
  }
}

export async function withPostponed<T>(attempt: () => Promise<T>): Promise<T> {
  for (let round = 1; round <= MAX_ROUNDS; round++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Postponed)) throw error;
      await error.work();
    }
  }
  throw new GraftwayError("conflict", "The content kept changing while it was being checked. Try again.");
}
