import { isDeepStrictEqual } from "node:util";
import { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import type { InputWatcher, SequencerParts } from "./input-watcher.js";
import { FILES, recordKey, recordsBelow } from "./records.js";
import type { SequencerRule } from "./rule.js";
import { RuleRunner } from "./rule-runner.js";
import { canRead, type FileStatus, fileStatuses, type RuleStatus, ruleStatus } from "./status.js";

/** Turns files into nodes by the configured rules. Nothing here makes start-up or a reload wait. */
export class Sequencers {
  #rules: readonly SequencerRule[] | undefined;
  #runner: Promise<RuleRunner | undefined> = Promise.resolve(undefined);

  constructor(private readonly parts: SequencerParts) {}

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
    const watchers = await this.#watchersFor(call);
    return Promise.all(watchers.map((watcher) => ruleStatus(call, watcher)));
  }

  /** Without `all`, files that are done and have no warnings are left out. */
  async *files(call: Call, target: Path, all: boolean): AsyncIterable<FileStatus> {
    const top = await this.parts.federation.tree(call).pathOf(target);
    for (const watcher of await this.#watchersFor(call)) {
      for await (const file of fileStatuses(call, watcher, top)) {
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
    for (const watcher of await this.#watchersFor(call)) {
      for await (const { rule, input, failure } of recordsBelow(store, watcher.rule.id, top)) {
        call.signal.throwIfAborted();
        const path = Path.parse(input);
        if (!(all || failure) || !canRead(call, path)) continue;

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

  async #watchersFor({ caller, workspace }: Call): Promise<InputWatcher[]> {
    // An unknown workspace is an error, not one without rules.
    this.parts.federation.mountsOf(workspace);
    const watchers = (await this.#runner)?.watchers ?? [];
    return watchers.filter(
      ({ rule }) => rule.workspace === workspace && caller.sees(workspace, rule.input.base) !== "nothing",
    );
  }
}

function signatureOf({ id, revision, limits, rescan }: SequencerRule): unknown {
  return { id, revision, limits, rescan };
}
