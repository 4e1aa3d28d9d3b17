import { GraftwayError, hasKind, toError } from "../../model/error.js";
import { LOCAL } from "../../model/key.js";
import type { Operation, Outcome, Written } from "../../model/operation.js";
import type { Call } from "../call.js";
import type { Tree } from "../federation/tree.js";
import type { Source } from "../sources/source.js";
import { Turns } from "../turns.js";
import { abortable } from "../waiting.js";
import { Copier } from "./copy.js";
import { notAtomic } from "./errors.js";
import type { CommitParts, Job } from "./job.js";
import { commitToOwnTree } from "./own-commit.js";
import { binariesIn } from "./payload.js";
import { sourceOf, type Step } from "./plan.js";
import { Receipt } from "./receipts.js";
import type { CommitOptions } from "./rule.js";
import { SourceCommit } from "./source-commit.js";

export const MAX_OPERATIONS = 10_000;

/** The one way in which the tree is written. When a commit resolves it is durable, and no cache here is stale. */
export class Commits {
  readonly #turns = new Turns();

  constructor(private readonly parts: CommitParts) {}

  async commit(
    call: Call,
    operations: readonly Operation[],
    options: CommitOptions = {},
  ): Promise<Outcome[]> {
    if (operations.length > MAX_OPERATIONS) {
      throw new GraftwayError(
        "exhausted",
        `A commit may have ${MAX_OPERATIONS} operations, not ${operations.length}.`,
      );
    }
    const tree = this.parts.federation.tree(call);
    if (!options.allowPartial) return this.#commitTogether(tree, operations, options);

    const outcomes: Outcome[] = [];
    for (const [i, operation] of operations.entries()) {
      call.signal.throwIfAborted();
      const requestId = options.requestId && `${options.requestId}/${i}`;
      const alone = this.#commitTogether(tree, [operation], { ...options, requestId });
      outcomes.push(...(await alone.catch((error: unknown) => [toError(error)])));
    }
    return outcomes;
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
    try {
      const job = { tree, source, options, receipt, steps: await this.#stepsOf(tree, source, operations) };
      return await (source.name === LOCAL ? commitToOwnTree(this.parts, job) : this.#commitToSource(job));
    } catch (error) {
      if (hasKind(error, "conflict")) await this.#evict(tree, operations);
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

  /** Commits to one node take turns rather than overtake each other. An upload could hold the others up, so it does not. */
  #commitToSource(job: Job): Promise<Written[]> {
    const nodes = job.steps.flatMap(({ operation, below }) => {
      if (below || (operation.op === "update" && binariesIn(operation.set ?? {}).some(({ open }) => open)))
        return [];
      if (operation.op === "create" && binariesIn(operation.properties ?? {}).some(({ open }) => open))
        return [];

      const { path } = operation;
      return [`${job.source.id}${path.identifier ?? job.tree.mounts.place(path).sourcePath}`];
    });
    return this.#turns.take(nodes, () => new SourceCommit(this.parts, job).run());
  }

  /** A client whose etag was out of date reads again, and must not be given the same one from the cache. */
  async #evict(tree: Tree, operations: readonly Operation[]): Promise<void> {
    const found = await tree.getMany(operations.filter(({ op }) => op !== "create").map(({ path }) => path));
    for (const item of found) {
      if (!(item instanceof GraftwayError))
        item.place.mount.cache.evict({ type: "updated", path: item.place.sourcePath });
    }
  }
}
