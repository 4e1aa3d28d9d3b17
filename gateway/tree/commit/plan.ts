import { GraftwayError } from "../../../model/error.js";
import { parseKey } from "../../../model/key.js";
import type { Copy, Operation } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import type { Source } from "../../sources/connections/source.js";
import { notFound } from "../federation/lookup.js";
import type { Tree } from "../federation/tree.js";
import type { Receipt } from "./receipts.js";
import type { Cause, CommitOptions } from "./rule.js";
import type { Attach } from "./session.js";

/** An operation that needs nothing from another source. A copy becomes a run of creates. */
export interface Step {
  readonly operation: Exclude<Operation, Copy>;
  /** For a part of a copy: the step that made its parent, under which it goes by name. */
  readonly below?: Step;

  readonly cause?: Cause;
  /** For the top of a draft, which the rules prepared when it was stored: makes the write. */
  readonly attach?: Attach;
  /** For the removal and the create by which one node replaces another of its name. Together they shift no sibling. */
  readonly shiftsNothing?: boolean;
}

/** Steps that arrive in time may depend on the effects of those before them, unless they arrive in one array. */
export type Steps = readonly Step[] | AsyncIterable<Step | Step[]>;

/** One commit to one source, ready to be applied. Each step that has no `below` stands for one of the client's operations. */
export interface PlannedCommit {
  readonly tree: Tree;
  readonly source: Source;
  readonly steps: readonly Step[];
  readonly options: CommitOptions;
  readonly receipt: Receipt | undefined;
}

/** The source that an operation writes to. */
export function sourceOf(tree: Tree, operation: Operation): Source {
  const path = operation.op === "copy" ? operation.to : operation.path;
  const isNew = operation.op === "copy" || operation.op === "create";
  if (isNew) checkNewPath(path);
  if (operation.op === "move") checkNewPath(operation.to);

  if (path.identifier === undefined) {
    requireWrite(tree.call, path, isNew);
    return tree.mounts.place(path).mount.source;
  }

  const source = tree.mounts.cacheOf(parseKey(path.identifier).source)?.source;
  if (!source) throw notFound(path);
  return source;
}

/** A node that the caller may not see is absent, whatever is done to it. */
export function requireWrite(call: Call, path: Path, isNew: boolean): void {
  if (!isNew && call.caller.sees(call.workspace, path) === "nothing") throw notFound(path);
  requirePermission(call, "write", path);
}

function checkNewPath(path: Path): void {
  if (path.identifier !== undefined)
    throw new GraftwayError("invalid", "A new node's place is a path, not a key.");
  if (path.index === 1) return;

  const literal = path.ancestor(1).child(`${path.name}[${path.index}]`);
  throw new GraftwayError(
    "invalid",
    `A new node cannot be given the index in ${path}. To add a same-name sibling, ask for one and leave the index out; ` +
      `if the brackets belong to the name, write ${literal}.`,
  );
}
