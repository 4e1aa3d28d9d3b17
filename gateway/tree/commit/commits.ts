import { abortable } from "../../../model/async/abortable.js";
import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { hasKind } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { checkOperationCount, type Operation, type Outcome, type Written } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { hasStream, holdsBinaries } from "../../base/payload.js";
import type { Source } from "../../sources/connections/source.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import type { Place } from "../federation/mount-table.js";
import type { Tree } from "../federation/tree.js";
import { Copier } from "./copy.js";
import type { DraftCommitParts } from "./draft-commit.js";
import { commitWithDraftedCopies } from "./draft-copies.js";
import type { Transact } from "./draft-subtrees.js";
import { forgetEtag, notAtomic } from "./errors.js";
import { PartialCommit } from "./partial-commit.js";
import { type PlannedCommit, sourceOf, type Step } from "./plan.js";
import { Receipt } from "./receipts.js";
import { writtenOf } from "./report.js";
import type { CommitOptions } from "./rule.js";
import { SourceCommit } from "./source-commit.js";
import type { SourceCommitParts } from "./source-write.js";

interface CommitParts extends SourceCommitParts, DraftCommitParts {
  readonly binaries: Binaries;
  readonly clock: Clock;
}

/** Commits to any source. When a commit resolves it is durable, and no cache here is stale. */
export class Commits {
  readonly #mutex = new KeyedMutex();

  constructor(private readonly parts: CommitParts) {}

  async commit(
    call: Call,
    operations: readonly Operation[],
    options: CommitOptions = {},
  ): Promise<Outcome[]> {
    checkOperationCount(operations.length);
    const tree = this.parts.federation.tree(call);
    if (!options.allowPartial) return this.#commitTogether(tree, operations, options);

    const commitAlone = (operation: Operation, own: CommitOptions) =>
      this.#commitTogether(tree, [operation], own);
    return new PartialCommit(
      { ...this.parts, mutex: this.#mutex, commitAlone },
      tree,
      operations,
      options,
    ).run();
  }

  async #commitTogether(
    tree: Tree,
    operations: readonly Operation[],
    options: CommitOptions,
  ): Promise<Written[]> {
    const [source, other] = new Set(operations.map((operation) => sourceOf(tree, operation)));
    if (!source) return [];
    if (other) throw notAtomic(`it writes to both "${source.name}" and "${other.name}"`);
    if (source.state === "connecting") await abortable(source.firstTry, tree.call.signal);

    const { requestId } = options;
    const receipt = requestId
      ? new Receipt(tree.call, requestId, operations, this.parts.clock.now())
      : undefined;
    // What a copy read the first time may be gone by now, so a repeat is answered before it reads.
    if (receipt && operations.some(({ op }) => op === "copy")) {
      const repeated = await this.parts.store.read((snapshot) => receipt.find(snapshot));
      if (repeated) return repeated;
    }

    try {
      if (isPauseDue()) await pause();
      const commit = { tree, source, options, receipt, steps: await this.#stepsOf(tree, source, operations) };
      return await (source.name === LOCAL ? this.#commitToOwnTree(commit) : this.#commitToSource(commit));
    } catch (error) {
      const guarded = hasKind(error, "conflict") ? operations.filter(({ op }) => op !== "create") : [];
      const places = await placesOf(
        tree,
        guarded.map(({ path }) => path),
      );
      places.forEach(forgetEtag);
      throw error;
    }
  }

  async #stepsOf(tree: Tree, source: Source, operations: readonly Operation[]): Promise<Step[]> {
    const copier = new Copier(tree, source, this.parts.binaries);
    const steps: Step[][] = [];
    for (const operation of operations)
      steps.push(operation.op === "copy" ? await copier.stepsOf(operation) : [{ operation }]);
    return steps.flat();
  }

  /** The writes, the rules' records, the receipt and the history are one transaction. */
  async #commitToOwnTree(commit: PlannedCommit): Promise<Written[]> {
    const { ownTree, binaries } = this.parts;
    const { tree, options, receipt } = commit;
    const steps = await stage(binaries, commit.steps);

    const transact: Transact<Written[]> = (apply) =>
      ownTree.transact(async (within) => {
        const repeated = await receipt?.find(within.transaction);
        if (repeated) return repeated;

        const written = (await apply(within)).map(writtenOf);
        receipt?.put(within.transaction, written);
        return written;
      });

    const hasCopies = steps.some(({ below }) => below);
    const drafted = hasCopies
      ? await commitWithDraftedCopies(this.parts, { ...commit, steps }, transact)
      : undefined;
    return drafted ?? transact((within) => ownTree.apply(within, tree.call, steps, options));
  }

  /** Commits to one node run one at a time, so that they do not conflict and retry. Uploads are exempt, since they may be slow. */
  async #commitToSource(commit: PlannedCommit): Promise<Written[]> {
    const { tree, source, steps } = commit;
    const targets = steps.flatMap(({ operation, below }) => (below ? [] : mutexPathsOf(operation)));
    // A key and a path of one node must share a queue.
    const nodes = (await placesOf(tree, targets)).map(({ sourcePath }) => `${source.id}${sourcePath}`);
    return this.#mutex.runExclusive(
      nodes,
      () => new SourceCommit(this.parts, commit).run(),
      tree.call.signal,
    );
  }
}

/** Stores the bytes that steps carry, so that the transaction neither waits for them nor needs them twice. */
async function stage(binaries: Binaries, steps: readonly Step[]): Promise<readonly Step[]> {
  if (!steps.some(carriesBinaries)) return steps;

  const staged = new Map<Step, Step>();
  for (const step of steps) {
    if (isPauseDue()) await pause();
    let { operation } = step;
    if (operation.op === "create" && operation.properties) {
      operation = { ...operation, properties: await binaries.stage(operation.properties) };
    } else if (operation.op === "update" && operation.set) {
      operation = { ...operation, set: await binaries.stage(operation.set) };
    }
    staged.set(step, { ...step, operation, below: step.below && staged.get(step.below) });
  }
  return [...staged.values()];
}

function carriesBinaries({ operation }: Step): boolean {
  const properties =
    operation.op === "create" ? operation.properties : operation.op === "update" && operation.set;
  return properties ? holdsBinaries(properties) : false;
}

/** Keys that cannot be resolved are left out. The commit itself reports them. */
async function placesOf(tree: Tree, paths: readonly Path[]): Promise<Place[]> {
  const keys = paths.filter(({ identifier }) => identifier !== undefined);
  const found = await Promise.all(keys.map((key) => tree.find(key).catch(() => undefined)));

  const places = paths
    .filter(({ identifier }) => identifier === undefined)
    .map((path) => tree.mounts.place(path));
  return places.concat(found.flatMap((node) => node?.place ?? []));
}

function mutexPathsOf(operation: Step["operation"]): Path[] {
  if (operation.op === "move") return [operation.path, operation.to];
  if (operation.op === "create" && hasStream(operation.properties ?? {})) return [];
  if (operation.op === "update" && hasStream(operation.set ?? {})) return [];
  return [operation.path];
}
