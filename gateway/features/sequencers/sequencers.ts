import { isDeepStrictEqual } from "node:util";
import { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import { FILES, recordKey, recordsBelow } from "./records.js";
import type { SequencerRule } from "./rule.js";
import { RuleRunner, type RunnerParts } from "./rule-runner.js";
import { type FileStatus, type RuleStatus, StatusReader } from "./status.js";

/** Turns files into nodes by the configured rules. Nothing here makes start-up or a reload wait. */
export class Sequencers {
  #rules: readonly SequencerRule[] | undefined;
  #runner: Promise<RuleRunner | undefined> = Promise.resolve(undefined);

  constructor(private readonly parts: RunnerParts) {}

  prepare({ sequencers: rules }: { readonly sequencers: readonly SequencerRule[] }): () => void {
    return () => {
      if (isDeepStrictEqual(rules.map(signatureOf), this.#rules?.map(signatureOf))) return;

      this.#rules = rules;
      this.#runner = this.#stopRunner().then(() => new RuleRunner(this.parts, rules));
    };
  }

  /** Files that are due or in work. */
  async countDue(): Promise<number> {
    return [...((await this.#runner)?.files.entries ?? [])].length;
  }

  async rules(call: Call): Promise<RuleStatus[]> {
    const status = await this.#statusFor(call);
    return status ? Promise.all(status.watchers.map((watcher) => status.ofRule(watcher))) : [];
  }

  /** Without `all`, files that are done and have no warnings are left out. */
  async *files(call: Call, target: Path, all: boolean): AsyncIterable<FileStatus> {
    const top = await this.parts.federation.tree(call).pathOf(target);
    const status = await this.#statusFor(call);

    for (const { rule } of status?.watchers ?? []) {
      for await (const file of status?.files(rule, top) ?? []) {
        if (all || file.state !== "done" || file.warnings.length > 0) yield file;
      }
    }
  }

  /** Sequences the failed files at and below a path again, or all of them. Returns how many. */
  async retry(call: Call, target: Path, all: boolean): Promise<number> {
    const { store, federation } = this.parts;
    const top = await federation.tree(call).pathOf(target);
    requirePermission(call, "admin", top);

    let count = 0;
    for (const watcher of (await this.#statusFor(call))?.watchers ?? []) {
      for await (const { rule, input, failure } of recordsBelow(store, watcher.rule.id, top)) {
        call.signal.throwIfAborted();
        const path = Path.parse(input);
        if (!(all || failure) || call.caller.sees(call.workspace, path) !== "all") continue;

        // Without its revision a record is out of date, to every gateway and after a restart.
        await store.transact(async (transaction) => {
          const record = await transaction.get(FILES, recordKey(rule, path));
          if (record) transaction.put(FILES, recordKey(rule, path), { ...record, revision: "" });
        });
        count += 1;
      }
      watcher.scanSoon(top);
    }
    return count;
  }

  async close(): Promise<void> {
    await (this.#runner = this.#stopRunner());
  }

  async #stopRunner(): Promise<undefined> {
    await (await this.#runner)?.close();
    return undefined;
  }

  async #statusFor(call: Call): Promise<StatusReader | undefined> {
    // An unknown workspace is an error, not one without rules.
    this.parts.federation.mountsOf(call.workspace);
    const runner = await this.#runner;
    return runner && new StatusReader(this.parts.store, runner, call);
  }
}

function signatureOf({ id, revision, limits, rescan }: SequencerRule): unknown {
  return { id, revision, limits, rescan };
}
