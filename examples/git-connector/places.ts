import { isUtf8 } from "node:buffer";
import { Binary, type Document, type Path } from "graftway/connector";
import type { Commit, Entry, Git } from "./git.js";

/** What a path leads to. */
export type Place =
  | { readonly kind: "root" | "commits" }
  | { readonly kind: "refs"; readonly prefix: string }
  | { readonly kind: "commit"; readonly commit: Commit }
  | { readonly kind: "entry"; readonly entry: Entry };

export const TOP = new Map<string, Place>([
  ["branches", { kind: "refs", prefix: "refs/heads/" }],
  ["commits", { kind: "commits" }],
  ["tags", { kind: "refs", prefix: "refs/tags/" }],
]);

const OBJECT_ID = /^([0-9a-f]{40}|[0-9a-f]{64})$/;

/** A name's bytes as a node's name. "/", bytes that are not UTF-8, and a "%" that looks like an escape are escaped. */
export function nameOf(rawName: string): string {
  const unsafe = isUtf8(Buffer.from(rawName, "latin1"))
    ? /\/|%(?=[0-9A-F]{2})/g
    : /[/\x80-\xff]|%(?=[0-9A-F]{2})/g;
  const escaped = rawName.replace(unsafe, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  return Buffer.from(escaped, "latin1").toString();
}

export async function placeOf(git: Git, path: Path, signal: AbortSignal): Promise<Place | undefined> {
  let place: Place | undefined = { kind: "root" };
  for (const { name, index } of path.segments) {
    place = place && index === 1 ? await childOf(git, place, name, signal) : undefined;
  }
  return place;
}

async function childOf(
  git: Git,
  place: Place,
  name: string,
  signal: AbortSignal,
): Promise<Place | undefined> {
  async function commitAt(sha: string | undefined): Promise<Place | undefined> {
    const commit = sha && OBJECT_ID.test(sha) ? (await git.commits([sha], signal)).get(sha) : undefined;
    return commit && { kind: "commit", commit };
  }

  switch (place.kind) {
    case "root":
      return TOP.get(name);
    case "commits":
      return commitAt(name);
    case "refs": {
      const refs = [...(await git.refs(place.prefix, signal))];
      return commitAt(refs.find(([rawName]) => nameOf(rawName) === name)?.[1]);
    }
    default: {
      const entry = (await entriesOf(git, place, signal)).find(({ rawName }) => nameOf(rawName) === name);
      return entry && { kind: "entry", entry };
    }
  }
}

/** A commit's children are those of its tree. A file or a submodule has none. */
export async function entriesOf(git: Git, place: Place, signal: AbortSignal): Promise<Entry[]> {
  if (place.kind === "commit") return git.entries(place.commit.tree, signal);
  return place.kind === "entry" && place.entry.kind === "tree" ? git.entries(place.entry.sha, signal) : [];
}

export function documentOf(place: Place): Document {
  if (place.kind === "commit") return { properties: { ...place.commit }, version: place.commit.sha };
  if (place.kind !== "entry") return { type: "nt:folder" };

  const { kind, mode, sha, size } = place.entry;
  const version = `${mode}-${sha}`;
  if (kind === "blob") {
    return { type: "nt:file", properties: { sha, mode, "jcr:data": new Binary({ size }) }, version };
  }
  return { type: kind === "tree" ? "nt:folder" : "nt:unstructured", properties: { sha, mode }, version };
}
