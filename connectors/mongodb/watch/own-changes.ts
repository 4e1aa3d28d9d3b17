import type { Change } from "../../../model/change.js";

/** Changes that one watch may be waiting for. A stream that is further behind reports the rest like any other. */
const MAX_EXPECTED = 100_000;

/** Reading the reports of a large write takes a while, so they wait this long, and the writer is answered first. */
const LARGE_WRITE = { changes: 100, headStartMs: 20 };

/** By type and path: for each change that is still to be reported, whether its write was stored. */
type Expected = Map<string, Promise<boolean>[]>;

/** One attempt to write. */
export interface Attempt {
  /** Call it before sending, and only with changes that a stream is sure to report if they are stored. */
  expect(changes: readonly Change[]): void;
  end(isStored: boolean): void;
}

/**
 * Tells the connector's own writes from outside ones without reading a document. A change stream reports each write
 * once and in order, so counting is enough. If an outside change to the same document comes first, the two swap
 * roles: the later one is then reported as from outside, so a listener still hears of a change after both.
 */
export class OwnChanges {
  private readonly watches = new Set<Expected>();

  attempt(): Attempt {
    let settle: (isStored: boolean) => void;
    const outcome = new Promise<boolean>((resolve) => (settle = resolve));
    const keys: string[] = [];

    return {
      expect: (changes) => {
        for (const expected of this.watches) {
          if (expected.size >= MAX_EXPECTED) continue;
          for (const key of changes.map(keyOf)) {
            if (!expected.get(key)?.push(outcome)) expected.set(key, [outcome]);
            keys.push(key);
          }
        }
      },
      end: (isStored) => {
        for (const expected of isStored ? [] : this.watches)
          for (const key of keys) drop(expected, key, outcome);
        if (isStored && keys.length >= LARGE_WRITE.changes) setTimeout(settle, LARGE_WRITE.headStartMs, true);
        else settle(isStored);
      },
    };
  }

  /** Call it once a stream is open. `claim` says whether a change that it reports is that of an own write. */
  follow(): { claim(change: Change): Promise<boolean>; stop(): void } {
    const expected: Expected = new Map();
    this.watches.add(expected);

    async function claim(change: Change): Promise<boolean> {
      const key = keyOf(change);
      for (let outcome = expected.get(key)?.[0]; outcome; outcome = expected.get(key)?.[0]) {
        drop(expected, key, outcome);
        if (await outcome) return true;
      }
      return false;
    }
    return { claim, stop: () => this.watches.delete(expected) };
  }
}

function keyOf({ type, path }: Change): string {
  return type + path.toString();
}

function drop(expected: Expected, key: string, outcome: Promise<boolean>): void {
  const outcomes = expected.get(key) ?? [];
  const at = outcomes.indexOf(outcome);
  if (at === -1) return;

  if (outcomes.length === 1) expected.delete(key);
  else expected.set(key, outcomes.toSpliced(at, 1));
}
