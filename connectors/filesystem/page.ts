import { GraftwayError } from "../../model/error.js";
import type { PageRequest } from "../sdk/connector.js";
import { absentIfMissing } from "./errors.js";
import type { Listings } from "./listings.js";
import type { Entry, Tree } from "./tree.js";

/** Entries looked up at once. Node's few file threads serve every other request too. */
export const STAT_BATCH = 128;

// The snapshot, then the last name given. A name keeps its place whatever comes and goes around it.
const TOKEN = /^([0-9a-f]{8})\/([^/]+)$/;

export interface EntryPage {
  readonly entries: readonly Entry[];
  readonly next?: string;
}

/** Looks up the entries of this page only, and skips those that are hidden or have vanished. */
export async function pageOf(
  tree: Tree,
  listings: Listings,
  folder: Entry,
  { limit, token }: PageRequest,
  signal: AbortSignal,
): Promise<EntryPage | undefined> {
  const from = token === undefined ? undefined : parseToken(token);
  const reading = from ? listings.resume(folder.real, from.id) : listings.current(folder.real);
  const snapshot = await reading.catch(absentIfMissing);
  if (!snapshot) return undefined;

  const { id, listing } = snapshot;
  const entries: Entry[] = [];
  let position = from ? listing.positionAfter(from.name) : 0;

  while (position < listing.length && entries.length < limit) {
    signal.throwIfAborted();
    const names = listing.slice(position, position + Math.min(limit - entries.length, STAT_BATCH));
    const found = await Promise.all(names.map((name) => tree.child(folder, name)));
    entries.push(...found.filter((entry) => entry !== undefined));
    position += names.length;
  }

  const last = entries.at(-1);
  return { entries, next: last && position < listing.length ? `${id}/${last.path.name}` : undefined };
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
