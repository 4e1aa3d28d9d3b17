import type { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { hasKind, toError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Operation, Outcome, Written } from "../../../model/operation.js";
import { PathMap } from "../../../model/path-map.js";
import type { Clock } from "../../base/clock.js";
import { hasStream } from "../../base/payload.js";
import type { Source } from "../../sources/connections/source.js";
import type { Place } from "../federation/mount-table.js";
import type { Tree } from "../federation/tree.js";
import { CommitGroup } from "./commit-group.js";
import { forgetEtag } from "./errors.js";
import { type PlannedCommit, sourceOf } from "./plan.js";
import { Receipt } from "./receipts.js";
import type { CommitOptions } from "./rule.js";
import type { SourceCommitParts } from "./source-write.js";

const MAX_GROUP = 1000;

interface PartialCommitParts extends SourceCommitParts {
  readonly clock: Clock;
  /** By source id and path: the nodes that commits are being made to. */
  readonly mutex: KeyedMutex;
  readonly commitAlone: (operation: Operation, options: CommitOptions) => Promise<Written[]>;
}

interface Member {
  readonly commit: PlannedCommit;
  readonly place: Place;
}

/**
 * A commit with `allowPartial`: each operation is a commit of its own, with its own outcome. Neighbours that write
 * different nodes of one mounted source go as a `CommitGroup`. Where a group stops short, the next operation goes
 * alone, which gives its exact error, and the groups after it start small and double.
 */
export class PartialCommit {
  readonly #oneByOne = new Set<Source>();

  constructor(
    private readonly parts: PartialCommitParts,
    private readonly tree: Tree,
    private readonly operations: readonly Operation[],
    private readonly options: CommitOptions,
  ) {}

  async run(): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    let limit = MAX_GROUP;

    for (let next = this.operations[0]; next; next = this.operations[outcomes.length]) {
      if (isPauseDue()) await pause();
      this.tree.call.signal.throwIfAborted();

      const members = this.#membersFrom(outcomes.length, limit);
      const settled =
        members.length > 1 ? await this.#together(members) : await this.#alone(next, outcomes.length);
      outcomes.push(...settled);
      limit = settled.length < members.length ? 1 : Math.min(2 * limit, MAX_GROUP);
    }
    return outcomes;
  }

  #alone(operation: Operation, index: number): Promise<Outcome[]> {
    return this.parts
      .commitAlone(operation, this.#optionsAt(index))
      .catch((error: unknown) => [toError(error)]);
  }

  async #together(members: readonly Member[]): Promise<Outcome[]> {
    const [first, ...rest] = members.map(({ commit }) => commit);
    if (!first) return [];

    const group = new CommitGroup(this.parts, [first, ...rest]);
    const nodes = members.map(({ place }) => `${first.source.id}${place.sourcePath}`);
    // A group throws only before it has sent anything. Its first operation then meets the cause alone.
    const outcomes = await this.parts.mutex
      .runExclusive(nodes, () => group.run(), this.tree.call.signal)
      .catch(() => []);

    if (group.isUnsupported) this.#oneByOne.add(first.source);
    for (const [i, { place }] of members.entries()) if (hasKind(outcomes[i], "conflict")) forgetEtag(place);
    return outcomes;
  }

  #membersFrom(start: number, limit: number): Member[] {
    const members: Member[] = [];
    const written = new PathMap<true>();

    for (const operation of this.operations.slice(start, start + limit)) {
      const member = this.#memberOf(operation, start + members.length);
      const source = members[0]?.commit.source ?? member?.commit.source;
      if (!member || member.commit.source !== source) break;

      // The gate must see a node, and its parent, as the source stored them: with their versions and types.
      const { sourcePath } = member.place;
      if (written.reaches(sourcePath) || written.nearest(sourcePath)) break;

      written.set(sourcePath, true);
      members.push(member);
    }
    return members;
  }

  /** Undefined for an operation that goes alone. So do all under a lock's token, since one of them may end the lock. */
  #memberOf(operation: Operation, index: number): Member | undefined {
    const { tree } = this;
    if (!namesOneNode(operation) || this.options.lockTokens?.length) return undefined;

    const source = sourceIfAllowed(tree, operation);
    if (!source?.capabilities?.write || source.name === LOCAL || this.#oneByOne.has(source)) return undefined;

    const options = this.#optionsAt(index);
    const { requestId } = options;
    const receipt = requestId
      ? new Receipt(tree.call, requestId, [operation], this.parts.clock.now())
      : undefined;
    return {
      commit: { tree, source, options, receipt, steps: [{ operation }] },
      place: tree.mounts.place(operation.path),
    };
  }

  #optionsAt(index: number): CommitOptions {
    const { requestId } = this.options;
    return { ...this.options, requestId: requestId && `${requestId}/${index}` };
  }
}

/** Whether its path alone says which node it writes, and it can be sent twice. */
function namesOneNode(
  operation: Operation,
): operation is Extract<Operation, { op: "create" | "update" | "remove" }> {
  const { path } = operation;
  if (path.identifier !== undefined || path.segments.some(({ index }) => index > 1)) return false;
  if (operation.op === "create") return !hasStream(operation.properties ?? {});
  return operation.op === "update" ? !hasStream(operation.set ?? {}) : operation.op === "remove";
}

function sourceIfAllowed(tree: Tree, operation: Operation): Source | undefined {
  try {
    return sourceOf(tree, operation);
  } catch {
    return undefined;
  }
}
