import type { BigIntStats } from "node:fs";
import { isPauseDue, pause } from "../../model/async/pacing.js";
import { GraftwayError } from "../../model/error.js";
import type { PageRequest } from "../sdk/connector.js";
import { absentIfMissing } from "./errors.js";
import type { Listing } from "./listing.js";
import type { Listings } from "./listings.js";
import type { Entry, Tree } from "./tree.js";

/** Entries looked up at once. Node's few file threads serve every other request too. */
export const STAT_BATCH = 128;

// The snapshot, then the last name given. A name keeps its place whatever comes and goes around it.
const TOKEN = /^([0-9a-f]{8})\/([^/]+)$/;

const aliasFilters = new WeakMap<Listing, (name: string) => boolean>();

export interface ListedEntry {
  readonly name: string;
  /** Absent for a plain file of which no properties were wanted. */
  readonly stats?: BigIntStats;
}

export interface EntryPage {
  readonly entries: readonly ListedEntry[];
  readonly next?: string;
}

/** Looks up the entries of this page only, and skips those that are hidden or have vanished. */
export async function pageOf(
  tree: Tree,
  listings: Listings,
  folder: Entry,
  { limit, token, properties }: PageRequest,
  signal: AbortSignal,
): Promise<EntryPage | undefined> {
  const from = token === undefined ? undefined : parseToken(token);
  const reading = from ? listings.resume(folder.real, from.id) : listings.current(folder.real);
  const snapshot = await reading.catch(absentIfMissing);
  if (!snapshot) return undefined;

  const { id, listing } = snapshot;
  const needsLookUp = properties?.length === 0 ? aliasFilterFor(tree, listing, !from) : () => true;
  const showsFile = tree.fileFilter(folder);
  const entries: ListedEntry[] = [];
  let position = from ? listing.positionAfter(from.name) : 0;

  while (position < listing.length && entries.length < limit) {
    signal.throwIfAborted();
    const start = position;
    const names = listing.slice(start, start + Math.min(limit - entries.length, STAT_BATCH));
    const isKnown = (name: string, i: number): boolean =>
      listing.kindAt(start + i) === "file" && !needsLookUp(name);
    const found = await tree.children(
      folder,
      names.filter((name, i) => !isKnown(name, i)),
    );

    let taken = 0;
    names.forEach((name, i) => {
      const entry = found[taken];
      if (entry?.path.name === name) {
        entries.push({ name, stats: entry.stats });
        taken++;
      } else if (isKnown(name, i) && showsFile(name)) entries.push({ name });
    });

    position += names.length;
    // Names that are all known or hidden wait for nothing.
    if (isPauseDue()) await pause();
  }

  const last = entries.at(-1);
  return { entries, next: last && position < listing.length ? `${id}/${last.name}` : undefined };
}

/** The filter costs a read of the mount table. Later pages share the first one's, as they share its names. */
function aliasFilterFor(tree: Tree, listing: Listing, isFirstPage: boolean): (name: string) => boolean {
  const filter = (isFirstPage ? undefined : aliasFilters.get(listing)) ?? tree.hidden.aliasFilter();
  aliasFilters.set(listing, filter);
  return filter;
}

function parseToken(token: string): { id: string; name: string } {
  const [, id, name] = TOKEN.exec(token) ?? [];
  if (id === undefined || name === undefined) {
    throw new GraftwayError(
      "invalid",
      "This page token is not from a folder's listing. List it from the start.",
    );
  }
  return { id, name };
}
