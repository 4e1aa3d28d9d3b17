import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Path } from "../../../model/path.js";
import type { SourceNode } from "../../base/paging.js";
import { inBatches } from "../../storage/repository/draft.js";
import type { Place } from "../federation/mount-table.js";
import type { Along, CommitRule, Effect, GateContext } from "./rule.js";
import type { SessionReader } from "./session.js";

/** A path of the source in the tree, through the mount that the caller used. */
export function placeThrough(used: Place, sourcePath: Path): Place {
  const { mount } = used;
  if (sourcePath.equals(used.sourcePath) || !mount.externalPath.isAtOrAbove(sourcePath)) return used;
  return { mount, path: sourcePath.rebase(mount.externalPath, mount.path), sourcePath };
}

/** The rules that must see what an effect takes along. */
export async function rulesFor(along: Along, effect: Effect, context: GateContext): Promise<CommitRule[]> {
  const concerned: CommitRule[] = [];
  for (const rule of context.rules) {
    if (!(await rule.ignores?.(along, effect, context))) concerned.push(rule);
  }
  return concerned;
}

const checks = (rule: CommitRule): boolean => "check" in rule;

export function hasMoved({ write, to }: Effect): boolean {
  return write.op !== "create" && !write.path.equals(to.sourcePath);
}

/** Has the rules judge the descendants of a node that `hasMoved`. */
export async function checkMovedDescendants(top: Effect, context: GateContext): Promise<void> {
  const { write } = top;

  const rules = (await rulesFor("moved-descendant", top, context)).filter(checks);
  const node = rules.length > 0 && (await top.final());
  if (!node) return;

  for await (const batch of inBatches(
    descendantsOf(node, context.session),
    ({ document }) => document.properties,
  )) {
    context.call.signal.throwIfAborted();
    const effects = batch.map((it) =>
      moved("moved-descendant", top, it.path.rebase(node.path, write.path), it),
    );
    for (const rule of rules) await rule.check?.(effects, context);
  }
}

/** Has the rules judge the same-name siblings whose index a write has just changed, with their descendants. */
export async function checkShiftedSiblings(effect: Effect, context: GateContext): Promise<void> {
  const rules = (await rulesFor("shifted-sibling", effect, context)).filter(checks);
  if (rules.length === 0) return;

  for await (const sibling of shiftedBy(effect, context.session)) {
    for (const rule of rules) await rule.check?.([sibling], context);
    await checkMovedDescendants(sibling, { ...context, rules });
  }
}

export interface Descendant extends SourceNode {
  readonly parent: CheckedDocument;
}

/** Each before its children. */
export async function* descendantsOf(top: SourceNode, session: SessionReader): AsyncGenerator<Descendant> {
  if (top.document.leaf) return;

  for await (const child of session.children(top.path)) {
    yield { ...child, parent: top.document };
    yield* descendantsOf(child, session);
  }
}

export function firstSiblingOf(path: Path): Path {
  return path.ancestor(1).child(path.name);
}

/** Where a write took its node from, and where it put it. A create has no `from`, and a removal no `to`. */
export function endsOf({ write, to }: Effect): { from?: Path; to?: Path } {
  return {
    from: write.op === "create" ? undefined : write.path,
    to: write.op === "remove" ? undefined : to.sourcePath,
  };
}

/**
 * Where a path leads after a node has left `from` and has arrived at `to`. Same-name siblings close the gap and
 * make room. Undefined if the path was removed with that node.
 */
export function followPath(path: Path, from: Path | undefined, to: Path | undefined): Path | undefined {
  if (from?.isAtOrAbove(path)) return to && path.rebase(from, to);

  const closed = from ? shift(path, from, -1) : path;
  return to ? shift(closed, to, 1) : closed;
}

/** Changes the index of the step of `path` that is a same-name sibling of `sibling`, unless it stands before it. */
function shift(path: Path, sibling: Path, by: number): Path {
  const step = path.segments[sibling.depth - 1];
  if (step?.name !== sibling.name || step.index < sibling.index) return path;

  const parent = sibling.ancestor(1);
  if (!parent.isAncestorOf(path)) return path;
  return parent.child(step.name, step.index + by).append(path.segments.slice(sibling.depth));
}

async function* shiftedBy(effect: Effect, session: SessionReader): AsyncGenerator<Effect> {
  const { from, to } = endsOf(effect);
  // A moved node arrives last, so only the siblings that it left can shift.
  const first = effect.write.op === "reorder" && to && from && to.index < from.index ? to : (from ?? to);
  if (!first) return;

  for (let index = first.index; ; index++) {
    const path = first.ancestor(1).child(first.name, index);
    if (to?.equals(path)) continue;

    // Following the write backwards gives the sibling's old path.
    const old = followPath(path, to, from);
    const document = old && !old.equals(path) && (await session.get(path));
    if (!document) return;
    yield moved("shifted-sibling", effect, old, { path, document });
  }
}

function moved(along: Along, { place, to, cause }: Effect, from: Path, node: SourceNode): Effect {
  const { path, document } = node;
  return {
    along,
    cause,
    write: { op: "move", path: from, to: path },
    place: placeThrough(place, from),
    to: placeThrough(along === "shifted-sibling" ? place : to, path),
    before: document,
    after: document,
    final: () => Promise.resolve(node),
  };
}
