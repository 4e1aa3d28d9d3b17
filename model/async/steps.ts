import { pause } from "./pacing.js";

/** Computation that may be long. It yields after every few milliseconds of work, and returns its result. */
export type Steps<Result = void> = Generator<void, Result, void>;

/** Runs all the steps without a pause. */
export function atOnce<Result>(steps: Steps<Result>): Result {
  let step = steps.next();
  while (!step.done) step = steps.next();
  return step.value;
}

/** Lets the event loop turn between steps. Work that ends in its first step costs no promise. */
export function paced<Result>(steps: Steps<Result>, call?: Abortable): Result | Promise<Result> {
  const step = steps.next();
  return step.done ? step.value : resume(steps, call);
}

/** Its signal is read only by work that pauses, because a call makes its signal on first use. */
interface Abortable {
  readonly signal: AbortSignal;
}

async function resume<Result>(steps: Steps<Result>, call: Abortable | undefined): Promise<Result> {
  while (true) {
    await pause();
    call?.signal.throwIfAborted();

    const step = steps.next();
    if (step.done) return step.value;
  }
}
