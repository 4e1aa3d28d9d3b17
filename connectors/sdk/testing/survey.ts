import type { Path } from "../../../model/path.js";
import type { CheckedChild, CheckedDocument } from "../checked-connector.js";
import type { Source } from "./source.js";
import { TimedOut } from "./time-limit.js";

/** A few children of many nodes show more than many children of one. */
const CHILDREN_EACH = 20;

export interface Found {
  readonly path: Path;
  /** How its parent listed it. Absent for the node at which the survey began. */
  readonly listed?: CheckedChild;
  /** Absent if `get` failed or found nothing. */
  readonly document?: CheckedDocument;
  /** The first few. Absent if `list` failed or found nothing. */
  readonly children?: readonly CheckedChild[];
  /** Whether those are all of its children. */
  readonly isComplete?: boolean;
}

/** Explores breadth first. It passes over faults, so that the rule that each one breaks can report it. */
export async function survey(source: Source, start: Path, maxNodes: number, avoid?: Path): Promise<Found[]> {
  const found: Found[] = [];
  const queue: Found[] = [{ path: start }];

  for (const { path, listed } of queue) {
    const [got, page] = await Promise.allSettled([
      source.get(path),
      source.list(path, { limit: CHILDREN_EACH }),
    ]);
    const listing = page.status === "fulfilled" ? page.value : undefined;
    const children = listing?.children.slice(0, CHILDREN_EACH);
    const isComplete = listing && listing.next === undefined && listing.children.length <= CHILDREN_EACH;
    const document = got.status === "fulfilled" ? got.value : undefined;
    found.push({ path, listed, document, children, isComplete });

    // One hang is enough: waiting out each of the others would take minutes.
    if ([got, page].some((call) => call.status === "rejected" && call.reason instanceof TimedOut)) break;

    for (const child of children ?? []) {
      const childPath = path.child(child.name, child.index);
      if (queue.length < maxNodes && !avoid?.equals(childPath))
        queue.push({ path: childPath, listed: child });
    }
  }
  return found;
}
