import { setTimeout } from "node:timers/promises";
import type { Change } from "../../../../model/change.js";
import { Path } from "../../../../model/path.js";
import type { Scope } from "../../../../model/scope.js";
import type { WatchListener } from "../../connector.js";
import { accepts, describeError, ensure, needs, type Rule } from "../rule.js";
import type { Source } from "../source.js";

const POLL_MILLISECONDS = 5;

/** What one watch has reported so far. */
class Recording implements WatchListener {
  readonly changes: Change[] = [];
  #failure: string | undefined;

  constructor(private readonly source: Source) {}

  change(change: Change): void {
    this.changes.push(change);
  }

  fail(error: unknown): void {
    this.#failure = describeError(error);
  }

  ensureAlive(): void {
    ensure(this.#failure === undefined, `The watch failed: ${this.#failure ?? ""}`);
  }

  async waitFor(what: string, matches: (change: Change) => boolean): Promise<void> {
    await this.source.call(`the watch to report ${what}`, async (signal) => {
      while (!this.changes.some(matches)) {
        this.ensureAlive();
        await setTimeout(POLL_MILLISECONDS, undefined, { signal });
      }
    });
  }
}

/** What the gateway would watch in order to hear of this node's children. */
function scopeFor(source: Source, path: Path): Scope {
  return source.connector.watchesOnDemand ? { path, depth: 1 } : { path: Path.root, depth: Infinity };
}

async function whileWatching(
  source: Source,
  path: Path,
  run: (recording: Recording) => Promise<void>,
): Promise<void> {
  const { watch } = source.connector;
  needs(watch, "The connector has no watch.");

  const controller = new AbortController();
  const recording = new Recording(source);
  try {
    await source.call("watch to start", () => watch(scopeFor(source, path), recording, controller.signal));
    await run(recording);
    recording.ensureAlive();
  } finally {
    controller.abort();
  }
}

// A source need not tell a create from an update, or a move from a remove and a create. A reset covers all.

function wrote(path: Path): (change: Change) => boolean {
  return (change) =>
    change.type === "reset"
      ? change.path.isAtOrAbove(path)
      : change.type !== "removed" && change.path.equals(path);
}

function vacated(path: Path): (change: Change) => boolean {
  return (change) => {
    if (change.type === "moved") return change.from.equals(path);
    return (change.type === "removed" || change.type === "reset") && change.path.isAtOrAbove(path);
  };
}

const watchStart: Rule = {
  name: "watch-start",
  summary: "watch resolves once it is listening, and reading goes on beside it",
  async check({ source }) {
    await whileWatching(source, Path.root, async () => {
      await source.existing(Path.root);
    });
  },
};

const events: Rule = {
  name: "events",
  summary: "every write after watch resolves is reported",
  async check({ source, scratch: openScratch }) {
    needs(source.connector.watch, "The connector has no watch.");
    const scratch = openScratch();
    // A node each, so that a late report of one write cannot pass for that of another.
    const [patched, removed, moved] = [
      await scratch.add("a"),
      await scratch.add("b"),
      await scratch.add("c"),
    ];

    await whileWatching(source, scratch.path, async (recording) => {
      const created = scratch.fresh();
      await scratch.writeAll([scratch.creating(created, "new")]);
      await recording.waitFor(`the create of ${created}`, wrote(created));

      recording.changes.length = 0;
      if (await accepts(scratch.write(scratch.patching(patched, "patched")))) {
        await recording.waitFor(`the patch of ${patched}`, wrote(patched));
      }

      recording.changes.length = 0;
      await scratch.write({ op: "remove", path: removed });
      await recording.waitFor(`the remove of ${removed}`, vacated(removed));

      recording.changes.length = 0;
      const to = scratch.fresh();
      if (await accepts(scratch.write({ op: "move", path: moved, to }))) {
        await recording.waitFor(`the move away from ${moved}`, vacated(moved));
        await recording.waitFor(`the move to ${to}`, wrote(to));
      }
    });
  },
};

const watchAbort: Rule = {
  name: "watch-abort",
  summary: "an aborted watch falls silent, and others go on",
  async check({ source, scratch: openScratch }) {
    needs(source.connector.watch, "The connector has no watch.");
    const scratch = openScratch();

    await whileWatching(source, scratch.path, async (live) => {
      // The checks drop what comes after an abort, and so would hide a watch that was never released.
      const controller = new AbortController();
      const stopped = new Recording(source);
      try {
        await source.call("a second watch to start", async () =>
          source.unchecked.watch?.(scopeFor(source, scratch.path), stopped, controller.signal),
        );
      } finally {
        controller.abort();
      }

      const [first, second] = [await scratch.add("first"), scratch.fresh()];
      await live.waitFor(`the create of ${first}, after another watch was aborted`, wrote(first));
      stopped.changes.length = 0;

      await scratch.add("second", second);
      await live.waitFor(`the create of ${second}, after another watch was aborted`, wrote(second));
      ensure(stopped.changes.length === 0, "A watch still reports changes after its signal was aborted.");
    });
  },
};

export const WATCH_RULES = [watchStart, events, watchAbort];
