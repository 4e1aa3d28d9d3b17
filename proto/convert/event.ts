import type { ChangeKind, WatchEvent } from "../../model/change.js";
import { GraftwayError, quote } from "../../model/error.js";
import { Path } from "../../model/path.js";
import { EventType, type WatchResponse } from "../gen/graftway/v1/node_service.js";

const TO_WIRE: Record<WatchEvent["type"], EventType> = {
  ready: EventType.READY,
  created: EventType.CREATED,
  updated: EventType.UPDATED,
  removed: EventType.REMOVED,
  moved: EventType.MOVED,
  resync: EventType.RESYNC,
};

const TYPES = ["ready", "created", "updated", "removed", "moved", "resync"] as const;
const FROM_WIRE = new Map(TYPES.map((type) => [TO_WIRE[type], type]));

export function eventToWire({ type, path, from, resumeToken }: WatchEvent): WatchResponse {
  return { type: TO_WIRE[type], path: path.toString(), fromPath: from?.toString() ?? "", resumeToken };
}

/** A type from a newer gateway becomes `resync`, which is safe whatever it meant. */
export function eventFromWire({ type, path, fromPath, resumeToken }: WatchResponse): WatchEvent {
  const event = { type: FROM_WIRE.get(type) ?? "resync", path: Path.parse(path), resumeToken };
  return fromPath === "" ? event : { ...event, from: Path.parse(fromPath) };
}

export function kindsToWire(kinds: readonly ChangeKind[]): EventType[] {
  return kinds.map((kind) => {
    if (Object.hasOwn(TO_WIRE, kind)) return TO_WIRE[kind];
    throw new GraftwayError("invalid", `${quote(kind)} is not one of created, updated, removed and moved.`);
  });
}

/** The kinds of change that a watcher wants, or `undefined` for all. */
export function kindsFromWire(types: readonly EventType[]): ChangeKind[] | undefined {
  if (types.length === 0) return undefined;

  const kinds = types.map((type) => {
    const kind = FROM_WIRE.get(type);
    if (!kind) throw new GraftwayError("invalid", `${type} is not a kind of event that can be watched.`);
    return kind;
  });
  return kinds.filter((kind) => kind !== "ready" && kind !== "resync");
}
