import type { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import { type FeedEvent, pathsOf } from "../../sources/changes/events.js";
import type { MountScope } from "../federation/mount-table.js";

/** Up to this many, a watcher looks at every event of a batch. */
const FEW_EVENTS = 16;

/** The positions of a batch's events. */
interface EventIndex {
  readonly bySource: Map<string, PathMap<number[]>>;
  /** Those that belong to no source. */
  readonly others: number[];
}

/** All watchers are given the same batch, so the first makes its index for the rest. */
const indexes = new WeakMap<readonly FeedEvent[], EventIndex>();

/**
 * A batch's events, in order, less most of those that are neither at, above nor below one of some scopes. So a large
 * commit costs each watcher only what concerns it.
 */
export function eventsNear(
  events: readonly FeedEvent[],
  scopes: readonly MountScope[],
): readonly FeedEvent[] {
  // A path with a sibling index is also affected by the siblings before it.
  if (events.length <= FEW_EVENTS || scopes.some(({ path, scope }) => hasIndex(path) || hasIndex(scope.path)))
    return events;

  const { bySource, others } = indexes.get(events) ?? indexOf(events);
  const near = scopes.flatMap(({ mount, scope: { path } }) => {
    const positions = bySource.get(mount.source.id);
    return positions ? [...positions.along(path), ...positions.within(path)].flat() : [];
  });
  return [...new Set([...others, ...near])].sort((a, b) => a - b).flatMap((i) => events[i] ?? []);
}

function hasIndex({ segments }: Path): boolean {
  return segments.some(({ index }) => index > 1);
}

function indexOf(events: readonly FeedEvent[]): EventIndex {
  const index: EventIndex = { bySource: new Map(), others: [] };
  for (const [i, event] of events.entries()) {
    if (event.kind !== "source") {
      index.others.push(i);
      continue;
    }

    const positions = index.bySource.get(event.source) ?? new PathMap<number[]>();
    index.bySource.set(event.source, positions);
    for (const path of pathsOf(event.change)) if (!positions.get(path)?.push(i)) positions.set(path, [i]);
  }
  indexes.set(events, index);
  return index;
}
