import { chunksOf, MAX_RUN } from "../../base/grouping.js";
import type { MountTable } from "../federation/mount-table.js";
import type { DraftCommitParts } from "./draft-commit.js";
import type { DraftNode } from "./draft-fill.js";
import {
  type Attaching,
  commitWithDraft,
  type NewSubtree,
  type Transact,
  worthDrafting,
} from "./draft-subtrees.js";
import type { PlannedCommit, Step } from "./plan.js";
import type { Cause } from "./rule.js";
import { placeThrough } from "./taken-along.js";

/** Commits steps to the own tree with their large copies built in a draft. Undefined if they are to be applied as they are. */
export async function commitWithDraftedCopies<T extends object>(
  parts: DraftCommitParts,
  { tree: { call, mounts }, steps, options }: PlannedCommit,
  transact: Transact<T>,
): Promise<T | undefined> {
  // A copy's steps stand together, and only its first has no `below`.
  const operations: Step[][] = [];
  for (const step of steps) {
    if (step.below) operations.at(-1)?.push(step);
    else operations.push([step]);
  }

  const copies = worthDrafting(operations, ({ length }) => length);
  const cause = copies[0]?.[0]?.cause;
  if (!cause) return undefined;

  const subtrees = new Map(copies.flatMap((copy) => subtreeOf(copy, mounts, cause)));
  const stepsOf = (attaching: Attaching): Step[] =>
    operations.flatMap((own) => {
      const [top] = own;
      const subtree = top && subtrees.get(top);
      return subtree ? attaching(subtree, top) : own;
    });
  const mayBeMended = operations.at(-1) !== copies[0];
  const commit = { call, options, subtrees: [...subtrees.values()], cause, mayBeMended, stepsOf };
  return commitWithDraft(parts, commit, transact);
}

/** None for a copy to a mount's own path. That is always taken, and the commit says so at once. */
function subtreeOf(copy: readonly Step[], mounts: MountTable, usual: Cause): [top: Step, NewSubtree][] {
  const [top] = copy;
  if (top?.operation.op !== "create") return [];

  const { path, sibling } = top.operation;
  const place = mounts.place(path);
  if (path.equals(place.mount.path)) return [];
  return [
    [
      top,
      { parent: placeThrough(place, place.sourcePath.ancestor(1)), sibling, nodes: nodesOf(copy, usual) },
    ],
  ];
}

function* nodesOf(steps: readonly Step[], usual: Cause): Generator<DraftNode[]> {
  const line: Step[] = [];
  for (const run of chunksOf(steps, MAX_RUN)) {
    yield run.flatMap((step) => {
      const { operation, below, cause } = step;
      while (line.length > 0 && line.at(-1) !== below) line.pop();
      const depth = line.push(step) - 1;
      if (operation.op !== "create") return [];

      const { path, type, mixins = [], properties = {}, id } = operation;
      return {
        depth,
        name: path.name,
        type,
        mixins,
        properties,
        id,
        cause: cause === usual ? undefined : cause,
      };
    });
  }
}
