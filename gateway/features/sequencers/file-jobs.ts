import type { Logger } from "pino";
import { Binary } from "../../../model/binary.js";
import { GraftwayError } from "../../../model/error.js";
import { CONTENT, DATA, FOLDER, type Node } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { propertyOf } from "../../../model/value.js";
import { gatewayCall } from "../../base/call.js";
import { UNCACHED } from "../../sources/cache/entry.js";
import { digest } from "../../storage/store/keys.js";
import { Lease } from "../../storage/store/lease.js";
import type { Tree } from "../../tree/federation/tree.js";
import { MISSING_PARSER } from "./formats/faults.js";
import type { OutputParts, Outputs } from "./outputs.js";
import type { Rested } from "./queue.js";
import { type FileRecord, readRecord } from "./records.js";
import { outputPathOf, type SequencerRule } from "./rule.js";
import type { SandboxPool } from "./run/pool.js";
import { checkInputSize, SequencingFailure } from "./run/sandbox.js";

/** How long a file waits for a gateway that died while sequencing it. */
const LEASE_MS = 15_000;

export interface JobParts extends OutputParts {
  readonly log: Logger;
}

/** One version of a file. */
export interface Input {
  readonly path: Path;
  readonly etag: string;
  readonly size: number;
}

/** Work on one file's output, under that output's lease. */
type LeasedWork = (lease: Lease, signal: AbortSignal) => Promise<void>;

/** The file that a node is, if it has bytes: its own, or as in JCR those of its `jcr:content` child. */
export async function inputOf(tree: Tree, node: Node | undefined): Promise<Input | undefined> {
  if (!node || node.primaryType === FOLDER) return undefined;

  const own = propertyOf(node.properties, DATA);
  const holder = own === undefined ? (await tree.find(node.path.child(CONTENT), UNCACHED))?.node : node;
  const data = holder && propertyOf(holder.properties, DATA);
  if (!holder || !(data instanceof Binary || typeof data === "string")) return undefined;
  return {
    path: node.path,
    etag: holder.etag,
    size: typeof data === "string" ? data.length : (data.size ?? 0),
  };
}

/** Brings one file's output in line with the file. A fault of the file is recorded; any other is thrown. */
export class FileJobs {
  readonly #startedAt: number;

  constructor(
    private readonly parts: JobParts,
    private readonly outputs: Outputs,
    private readonly pool: SandboxPool,
    private readonly signal: AbortSignal,
  ) {
    this.#startedAt = parts.clock.now();
  }

  /** Whether nothing is to be done for this version of a file. */
  async isCurrent(rule: SequencerRule, input: Input): Promise<boolean> {
    const record = await readRecord(this.parts.store, rule.id, input.path);
    if (record?.etag !== input.etag) return false;
    if (!record.failure) return record.revision === rule.revision && this.outputs.exists(record);

    const mayBeInstalled = record.failure.reason === MISSING_PARSER && record.time < this.#startedAt;
    return record.revision === failedRevision(rule) && !mayBeInstalled;
  }

  /** With `rested`, the file has only just changed. It may be read, but its output must not change until that resolves. */
  async update(rule: SequencerRule, path: Path, rested?: Rested): Promise<void> {
    if (!(await this.#dueStep(rule, path))) return;

    // Asked again under the lease, since another gateway may just have done it.
    await this.#exclusively(rule.workspace, outputPathOf(rule, path), async (lease, signal) => {
      const step = await this.#dueStep(rule, path, rested);
      await step?.(lease, signal);
    });
  }

  /** Removes the output of a rule that is no longer configured, or of a file that a rule may no longer read. */
  forget(record: FileRecord): Promise<void> {
    return this.#exclusively(record.workspace, Path.parse(record.output), (lease) =>
      this.outputs.remove(record, lease),
    );
  }

  async #dueStep(rule: SequencerRule, path: Path, rested?: Rested): Promise<LeasedWork | undefined> {
    const input = await this.#find(rule, path);
    if (input) {
      if (await this.isCurrent(rule, input)) return undefined;
      return (lease, signal) => this.#sequence(rule, input, lease, signal, rested);
    }

    const record = await readRecord(this.parts.store, rule.id, path);
    if (!record) return undefined;

    return async (lease) => {
      // An editor may save a file by removing it and writing it again.
      await rested?.();
      if (rested && (await this.#find(rule, path))) throw changedWhileRead();
      await this.outputs.remove(record, lease);
    };
  }

  /** A source that is down throws, so it is never taken for one whose files are gone. */
  async #find(rule: SequencerRule, path: Path): Promise<Input | undefined> {
    const tree = this.parts.federation.tree(gatewayCall(this.signal, rule.workspace));
    return inputOf(tree, (await tree.find(path, UNCACHED))?.node);
  }

  async #exclusively(workspace: string, output: Path, work: LeasedWork): Promise<void> {
    const { store, clock } = this.parts;
    const lease = new Lease({ store, clock, name: `sequence ${workspace} ${output}`, duration: LEASE_MS });
    const stop = new AbortController();
    const abort = (): void => stop.abort();

    this.signal.throwIfAborted();
    this.signal.addEventListener("abort", abort);
    try {
      const wasFree = await lease.run((lost) => {
        lost.addEventListener("abort", abort);
        return work(lease, stop.signal);
      });
      if (!wasFree) throw new GraftwayError("conflict", "Another gateway is working on it.");
    } finally {
      this.signal.removeEventListener("abort", abort);
    }
  }

  async #sequence(
    rule: SequencerRule,
    input: Input,
    lease: Lease,
    signal: AbortSignal,
    rested?: Rested,
  ): Promise<void> {
    const { clock, log } = this.parts;
    const { id, workspace, module, limits } = rule;
    const origin = {
      rule: id,
      workspace,
      input: input.path.toString(),
      output: outputPathOf(rule, input.path).toString(),
    };
    const attempt = { ...origin, etag: input.etag, revision: rule.revision, nodes: 0, warnings: [] };
    const logged = { sequencer: rule.sequencer, path: origin.input };
    const confirm = async (): Promise<void> => {
      await rested?.();
      if (rested) await this.#checkUnchanged(rule, input);
    };
    await this.outputs.checkPlace(origin);

    try {
      checkInputSize(input.size, limits.inputSize);

      const bytes = this.#bytesOf(rule, input, signal);
      const task = { module, limits, options: rule.checkedOptions, name: input.path.name, bytes };
      await this.pool.run(task, signal, async (sequenced) => {
        await this.outputs.replace({ ...attempt, time: clock.now() }, rule, sequenced, {
          lease,
          signal,
          confirm,
        });
        const { nodes, warnings } = await sequenced.result;
        log.debug({ ...logged, nodes }, "Sequenced.");
        if (warnings.length > 0) log.warn(logged, 'Sequenced with warnings: see "graftway sequencers".');
      });
    } catch (error) {
      if (!(error instanceof SequencingFailure || breaksRule(error))) throw error;

      // A file that was only half written must not cost the earlier output.
      await rested?.();
      await this.#checkUnchanged(rule, input);
      const failure = { message: error.message, reason: error.reason };
      const record = { ...attempt, revision: failedRevision(rule), time: clock.now(), failure };
      await this.outputs.fail(record, lease);
      // The message may quote the file, which is not for everyone who reads the log.
      log.warn(logged, 'A file could not be sequenced: see "graftway sequencers".');
    }
  }

  async *#bytesOf(rule: SequencerRule, input: Input, signal: AbortSignal): AsyncIterable<Uint8Array> {
    const tree = this.parts.federation.tree(gatewayCall(signal, rule.workspace));
    const content = await tree.read(input.path, DATA, { offset: 0 }, UNCACHED);
    yield* content.bytes;
    await this.#checkUnchanged(rule, input);
  }

  async #checkUnchanged(rule: SequencerRule, { path, etag }: Input): Promise<void> {
    if ((await this.#find(rule, path))?.etag !== etag) throw changedWhileRead();
  }
}

function changedWhileRead(): GraftwayError {
  return new GraftwayError("conflict", "The file changed while it was being read.");
}

/** Output that breaks a node type, a schema or a depth limit would do so again, so it is not tried again by itself. */
function breaksRule(error: unknown): error is GraftwayError {
  if (!(error instanceof GraftwayError)) return false;
  return (
    ["TYPE_VIOLATION", "SCHEMA_VIOLATION", "DANGLING_REFERENCE"].includes(error.reason) ||
    "limit" in error.metadata
  );
}

/** Other limits change no output, but they may let a file through that failed. */
function failedRevision({ revision, limits }: SequencerRule): string {
  return digest(revision + JSON.stringify(limits));
}
