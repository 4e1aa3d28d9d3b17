import { MongoNetworkError } from "mongodb";

/** Twice what the server allows a read, or a wait for the majority. */
const DEFAULT_TIMEOUT = 20_000;

/**
 * Stops waiting for the driver. A command that it writes to a socket which has just closed waits for ever,
 * whatever `socketTimeoutMS` says, and every commit of this gateway would queue up behind it.
 */
export function withTimeout<T>(answer: Promise<T>, limit = DEFAULT_TIMEOUT): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(new MongoNetworkError(`it has not answered for ${limit / 1000} s`));
    const timer = setTimeout(giveUp, limit);
    void answer.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
