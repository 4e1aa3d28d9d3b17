import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Update } from "../../../model/operation.js";
import { Path } from "../../../model/path.js";
import { keyOfId } from "../../base/references.js";
import type { Draft } from "../../storage/repository/draft.js";
import { getById } from "../../storage/repository/find-node.js";
import type { Position } from "../../storage/repository/position.js";
import type { Transaction } from "../../storage/store/store.js";
import { nameTaken } from "./errors.js";
import { OwnSession } from "./own-session.js";
import type { Step } from "./plan.js";
import type { CommitContext } from "./rule.js";
import { firstSiblingOf } from "./taken-along.js";

/** A node of the own tree as it was seen. The commit is a conflict if the node is no longer there. */
export interface SeenNode {
  readonly path: Path;
  readonly id: string;
}

/** A child of a draft's root, and where it goes. */
export interface Graft {
  readonly id: string;
  readonly parent: SeenNode;
  /** If its name is taken, it arrives as a same-name sibling. */
  readonly sibling?: boolean;
  /** One of the removals, whose place among its siblings it takes. */
  readonly replaces?: SeenNode;
}

export interface DraftChange {
  readonly grafts: readonly Graft[];
  /** None lies inside another. */
  readonly removals?: readonly SeenNode[];
  /** Applied last. Their binaries must be staged. */
  readonly updates?: readonly Update[];
}

export function pathOfId(id: string): Path {
  return Path.ofKey(keyOfId(id));
}

/** The steps that join a draft to the tree. Each is made when its turn has come, since earlier ones shift paths. */
export async function* joiningSteps(
  draft: Draft,
  { grafts, removals = [], updates = [] }: DraftChange,
  transaction: Transaction,
  context: CommitContext,
): AsyncGenerator<Step> {
  const drafted = new OwnSession(draft.within(transaction));
  for (const seen of [...removals, ...grafts.map(({ parent }) => parent)]) await checkUnmoved(seen, context);

  const positions = new Map<string, Position | undefined>();
  /** By the id of a replaced node: the path of its replacement, but for the index. */
  const arrivals = new Map<string, Path>();
  for (const { id, parent, replaces } of grafts) {
    if (!replaces) continue;
    positions.set(id, await draft.positionAt(transaction, replaces.path));
    arrivals.set(replaces.id, parent.path.child((await getById(drafted, id)).path.name));
  }
  const shiftsNothing = replacedWithoutShift(removals, arrivals);

  // Last first, so that each is judged at the path where it was seen.
  for (const { id } of removals.toSorted((a, b) => b.path.compare(a.path))) {
    yield {
      operation: { op: "remove", path: pathOfId(id), recursive: true },
      shiftsNothing: shiftsNothing.has(id),
    };
  }

  const inOrder = grafts.toSorted(replacementsFirst);
  for (const graft of inOrder) {
    const { path: from, document } = await getById(drafted, graft.id);
    const { type, mixins, properties } = document;
    const path = shownPath((await getById(context.session, graft.parent.id)).path.child(from.name), context);

    const sibling = graft.sibling === true || graft.replaces?.path.name === from.name;
    const options = { sibling, position: positions.get(graft.id), isMoreToCome: graft !== inOrder.at(-1) };
    yield {
      operation: { op: "create", path, type, mixins, properties, id: graft.id, sibling },
      attach: (to) => draft.attach(transaction, from, to, options),
      shiftsNothing: shiftsNothing.has(graft.replaces?.id ?? ""),
    };
  }

  for (const operation of updates) yield { operation };
}

/** The ids of the removals in groups of same-name siblings where every change replaces a node by one of its name. */
function replacedWithoutShift(
  removals: readonly SeenNode[],
  arrivals: ReadonlyMap<string, Path>,
): Set<string> {
  const groupOf = (path: Path): string => firstSiblingOf(path).toString();
  const disturbed = new Set<string>();
  for (const { id, path } of removals) {
    const arrival = groupOf(arrivals.get(id) ?? path);
    if (!arrivals.has(id) || arrival !== groupOf(path)) disturbed.add(groupOf(path)).add(arrival);
  }
  return new Set(removals.filter(({ path }) => !disturbed.has(groupOf(path))).map(({ id }) => id));
}

/** In the order of their paths, so that each returns to the index that the replaced node had. */
function replacementsFirst({ replaces: a }: Graft, { replaces: b }: Graft): number {
  return a && b ? a.path.compare(b.path) : Number(!a) - Number(!b);
}

/** Where a path of the own tree shows: by an alias that the caller may write, if there is one. */
function shownPath(path: Path, { mounts, call }: CommitContext): Path {
  const aliases = mounts.placesOf(LOCAL, path).map((place) => place.path);
  const shown = aliases.find((alias) => call.caller.may("write", call.workspace, alias)) ?? aliases[0];
  if (!shown) throw nameTaken(path);
  return shown;
}

async function checkUnmoved({ path, id }: SeenNode, context: CommitContext): Promise<void> {
  if ((await context.session.locate(id))?.equals(path)) return;

  const shown = quote(shownPath(path, context).toString());
  throw new GraftwayError("conflict", `${shown} was moved or removed meanwhile. Try again.`);
}
