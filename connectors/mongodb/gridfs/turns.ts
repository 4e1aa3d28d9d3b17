import type { Path } from "../../../model/path.js";

/** GridFS has no unique names, so one gateway's writers take turns at the step that checks and claims a name. */
export class Turns {
  private readonly lastSteps = new Map<string, Promise<unknown>>();

  async take<T>(paths: readonly Path[], step: () => Promise<T>): Promise<T> {
    const keys = paths.map(String);
    const earlier = keys.flatMap((key) => this.lastSteps.get(key) ?? []);
    const result = Promise.allSettled(earlier).then(step);
    for (const key of keys) this.lastSteps.set(key, result);

    try {
      return await result;
    } finally {
      for (const key of keys) {
        if (this.lastSteps.get(key) === result) this.lastSteps.delete(key);
      }
    }
  }
}
