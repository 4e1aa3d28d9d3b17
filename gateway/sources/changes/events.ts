import type { Change } from "../../../model/change.js";
import { Path } from "../../../model/path.js";

/** A change in a source, by the source's own paths. */
export interface SourceEvent<C = Change> {
  readonly kind: "source";
  /** The source's id. */
  readonly source: string;
  readonly change: C;
  /** The etag that a commit left at the change's path. */
  readonly etag?: string;
  /** The event only evicts from the cache. Watchers get this change, if at all, through another event. */
  readonly quiet?: boolean;
  /** The watch that reported it, if no commit did. */
  readonly watch?: string;
}

/** A change to a workspace's tree that no source made: a projection came or went. */
export interface TreeEvent<C = Change> {
  readonly kind: "tree";
  readonly workspace: string;
  readonly change: C;
}

/** Something that gateways hold in memory, such as the projections, changed in the store. */
interface TopicEvent {
  readonly kind: "topic";
  readonly topic: string;
}

export type CommitEvent<C = Change> = SourceEvent<C> | TreeEvent<C> | TopicEvent;

/** `gap` says that commits were missed, so anything may have changed. */
export type FeedEvent = CommitEvent | { readonly kind: "gap" };

/** A place in the feed. `commit` counts journal entries; `live` counts the batches published in this gateway. */
export interface FeedPosition {
  readonly commit: number;
  readonly live: number;
}

/** The events of one commit, or of one moment in a source. */
export interface FeedBatch {
  readonly events: readonly FeedEvent[];
  readonly isCommit: boolean;
  /** The place just after this batch. */
  readonly position: FeedPosition;
}

interface StoredChange {
  readonly type: Change["type"];
  readonly path: string;
  readonly from?: string;
}

export type StoredEvent = CommitEvent<StoredChange>;

export function storeEvent(event: CommitEvent): StoredEvent {
  if (event.kind === "topic") return event;

  const { change } = event;
  const from = change.type === "moved" ? change.from.toString() : undefined;
  return { ...event, change: { type: change.type, path: change.path.toString(), from } };
}

export function reviveEvent(event: StoredEvent): CommitEvent {
  if (event.kind === "topic") return event;

  const { type, from = "/" } = event.change;
  const path = Path.parse(event.change.path);
  return { ...event, change: type === "moved" ? { type, path, from: Path.parse(from) } : { type, path } };
}

/** The paths that a change touches. */
export function pathsOf(change: Change): Path[] {
  return change.type === "moved" ? [change.from, change.path] : [change.path];
}
