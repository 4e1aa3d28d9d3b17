// Where an operation of a commit takes effect, and whether it can be done there at all.

import { GraftwayError, quote } from "../../../model/error.js";
import { parseKey } from "../../../model/key.js";
import type { Create, Move, Remove } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { zip } from "../../base/grouping.js";
import { notFound } from "../federation/lookup.js";
import type { MountTable, Place } from "../federation/mount-table.js";
import { nameTaken } from "./errors.js";
import { requireWrite } from "./plan.js";
import type { GateContext } from "./rule.js";
import { getAll } from "./session.js";

/** The path in the source that a node may move to. Its parent may be yet to be made. */
export async function destinationOf(move: Move, from: Place, context: GateContext): Promise<Path> {
  refuseIfMounted(from, "moved", context);
  requireWrite(context.call, move.to, true);

  const { mount, sourcePath } = context.mounts.place(move.to);
  if (mount.source !== context.source && !mount.path.equals(move.to)) {
    throw new GraftwayError(
      "refused",
      `${from.path} and ${move.to} lie in different sources. Copy it, and then remove it.`,
      {
        reason: "CROSS_SOURCE_MOVE",
      },
    );
  }
  if (mount.source === context.source && from.sourcePath.isAncestorOf(sourcePath)) {
    throw new GraftwayError("invalid", `${from.path} cannot be moved inside itself, to ${move.to}.`);
  }
  await freePlaces([{ path: move.to, sibling: move.sibling }], context);
  return sourcePath;
}

export async function checkRemoval({ recursive }: Remove, place: Place, context: GateContext): Promise<void> {
  refuseIfMounted(place, "removed", context);
  if (recursive) return;

  for await (const { path } of context.session.children(place.sourcePath)) {
    const message = `${place.path} has children, such as ${quote(path.name)}. Remove it recursively if they may go too.`;
    throw new GraftwayError("refused", message, { reason: "NOT_EMPTY" });
  }
}

/** A node cannot be moved or removed if a projection shows it or a descendant, or is mounted below it, through any alias. */
function refuseIfMounted({ path, sourcePath }: Place, action: string, context: GateContext): void {
  const { name } = context.source;
  const isNeeded = (mounts: MountTable): boolean =>
    mounts.rootedWithin(name, sourcePath).length > 0 ||
    mounts.placesOf(name, sourcePath).some((place) => mounts.leadsToMount(place.path));

  if (!context.allMounts().some(isNeeded)) return;
  const why = path.isRoot
    ? "it is the root"
    : "it is a projection's root, or lies above one. Unmount that first";
  throw new GraftwayError("refused", `${path} cannot be ${action}: ${why}.`, { reason: "MOUNTED" });
}

export async function existingPlace(target: Path, context: GateContext): Promise<Place> {
  const { call, mounts, session, source } = context;
  if (target.identifier === undefined) return mounts.place(target);

  const { id, path } = parseKey(target.identifier);
  const sourcePath = id === undefined ? path : await session.locate(id);
  const places = sourcePath ? mounts.placesOf(source.name, sourcePath) : [];
  const visible = places.filter((place) => call.caller.sees(call.workspace, place.path) !== "nothing");

  const place = visible.find((it) => call.caller.may("write", call.workspace, it.path)) ?? visible[0];
  if (!place) throw notFound(target);
  requireWrite(call, place.path, false);
  return place;
}

/** The places for new nodes with one parent. A name may be taken only if a same-name sibling was asked for. */
export async function freePlaces(
  targets: readonly Pick<Create, "path" | "sibling">[],
  context: GateContext,
): Promise<Place[]> {
  const { mounts, session } = context;
  const places = targets.map(({ path }) => mounts.place(path));
  const names = new Set<string>();
  const exclusive: Place[] = [];

  for (const [{ path, sibling }, place] of zip(targets, places)) {
    if (path.equals(place.mount.path) || (!sibling && names.has(path.name))) throw nameTaken(path);
    names.add(path.name);
    if (!sibling) exclusive.push(place);
  }

  const found = await getAll(
    session,
    exclusive.map(({ sourcePath }) => sourcePath),
  );
  const taken = exclusive.find((_, i) => found[i]);
  if (taken) throw nameTaken(taken.path);
  return places;
}
