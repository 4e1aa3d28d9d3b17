// The full-text index of a workspace. A commit only marks its nodes as pending. In the background, pending nodes
// get a number each and their words become a segment, and segments are merged so that they stay few. A node that
// changes gets a new number, and its old one is dead: the next merge leaves it out.

import { randomUUID } from "node:crypto";
import { type Ref, serialOf } from "../../repository/ref.js";
import { keyOf } from "../../store/keys.js";
import { type Reader, table, type Transaction } from "../../store/store.js";

export interface PendingNodes {
  readonly ref: Ref;
  /** The nodes that were created or purged together with it. */
  readonly more?: readonly Ref[];
  /** Differs for each change, so that one made while the node's words were read is not lost. */
  readonly stamp: string;
}

/** The words of the nodes whose numbers run from `first` up to the next segment's. */
export interface TextSegment {
  readonly id: number;
  readonly first: number;
  /** Characters in its blocks. */
  readonly size: number;
  /** Numbers in its blocks, and how many of them are dead. */
  readonly nodes: number;
  readonly dead: number;
  /** While it is merged from other segments: each word is either here already, or still in those. */
  readonly merging?: { readonly ids: readonly number[]; readonly hasDead: boolean };
}

export interface TextManifest {
  readonly workspace: string;
  /** The oldest first. */
  readonly segments: readonly TextSegment[];
  readonly nextSegment: number;
  readonly nextNumber: number;
}

/** By workspace and the first serial: the nodes that were written or purged since their words were last read. */
export const PENDING = table<PendingNodes>("index.text.pending");
/** By workspace. */
export const MANIFESTS = table<TextManifest>("index.text.manifests");

export function nodeKey(workspace: string, ref: Ref): string {
  return keyOf(workspace) + serialOf(ref);
}

/** A record of several nodes has a key of its own, so that no later change to one of them replaces it. */
export function markPending(
  transaction: Transaction,
  workspace: string,
  [ref, ...more]: readonly Ref[],
): void {
  if (ref === undefined) return;

  const [key, stamp] = [nodeKey(workspace, ref), randomUUID()];
  if (more.length === 0) transaction.put(PENDING, key, { ref, stamp });
  else transaction.put(PENDING, `${key}+${stamp}`, { ref, more, stamp });
}

export function pendingRefs({ ref, more = [] }: PendingNodes): Ref[] {
  return [ref, ...more];
}

export async function manifestOf(reader: Reader, workspace: string): Promise<TextManifest> {
  const stored = await reader.get(MANIFESTS, workspace);
  return stored ?? { workspace, segments: [], nextSegment: 0, nextNumber: 0 };
}
