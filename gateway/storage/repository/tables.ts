import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { EncodedProperties } from "../../../model/value-codec.js";
import { andThen } from "../../base/waiting.js";
import { keyOf } from "../store/keys.js";
import { type Reader, table, type Transaction } from "../store/store.js";
import type { Position } from "./position.js";
import type { Ref } from "./ref.js";

const MAX_WORKSPACE_LENGTH = 256;

/** Starts the name of a tree that is no workspace's, but holds a version. It sorts before every workspace's name. */
export const ARCHIVE_PREFIX = "#";

/** A node's parent, and its position among that parent's children. */
export interface ParentLink {
  readonly parent: Ref;
  readonly position: Position;
}

/** A stored node, less its large properties. */
export interface NodeRow {
  /** Absent for a root, and for the top of a removed subtree. */
  readonly place?: ParentLink;
  /** The most levels that have ever been below it, so that a move can tell how deep it reaches. */
  readonly height?: number;
  readonly name: string;
  readonly type: string;
  readonly mixins: readonly string[];
  readonly version: string;
  readonly created: number;
  readonly modified: number;
  /** A large property is null here. */
  readonly properties: EncodedProperties;
  /** The names of the large properties, each with the length of its JSON. */
  readonly large?: readonly (readonly [string, number])[];
}

/**
 * The short form of a node that is as it was created, with no mixin and nothing large. Its version and its position
 * follow from its serial.
 */
export type NewNodeRow = readonly [
  parent: Ref,
  name: string,
  created: number,
  properties: EncodedProperties,
  type?: string,
];

export interface NodeRecord {
  readonly ref: Ref;
  readonly row: NodeRow;
}

/** A subtree that is in no workspace's tree: a draft, or a removed subtree that awaits its purge. */
export interface DetachedTree {
  readonly workspace: string;
  readonly top: Ref;
  /** Only for a draft: when it counts as abandoned. Without it, the subtree is to be purged. */
  readonly expires?: number;
}

// Every key but SERIAL's starts with the workspace's prefix.

/** By ref. `nodes.ts` reads both forms. */
export const NODES = table<NodeRow | NewNodeRow>("tree.nodes");
/**
 * By the parent's serial and a child's position: that child, or a run of children that starts with it. The children of
 * a run were created together, and each has the position of its serial.
 */
export const CHILDREN = table<Ref | readonly Ref[]>("tree.children");
/** A workspace's root, once its first has been dropped or replaced. */
export const ROOTS = table<Ref>("tree.roots");
/** By the top's serial. */
export const DETACHED = table<DetachedTree>("tree.detached");
/** By a draft's serial and an id: the ids in that draft which some other node has too. */
export const SHARED_IDS = table<string>("tree.shared-ids");
const SERIAL = table<number>("tree.serial");

/** One workspace's records, through a snapshot or a transaction. */
export interface WorkspaceRecords<Access extends Reader = Reader> {
  readonly access: Access;
  readonly workspace: string;
  readonly prefix: string;
}

export function recordsOf<Access extends Reader>(
  access: Access,
  workspace: string,
): WorkspaceRecords<Access> {
  if (workspace.length > MAX_WORKSPACE_LENGTH || /\p{Cc}/u.test(workspace)) {
    throw new GraftwayError("invalid", `${quote(workspace)} cannot be a workspace's name.`);
  }
  return { access, workspace, prefix: keyOf(workspace) };
}

/**
 * A number above all that this store has given out: the first of `count` in a row. Refs, versions and last positions
 * are made from it.
 */
export function nextSerial(transaction: Transaction, count = 1): Awaitable<number> {
  return andThen(transaction.get(SERIAL, ""), (last = 0) => {
    transaction.put(SERIAL, "", last + count);
    return last + 1;
  });
}

/** No later serial is at or below `floor`. */
export async function raiseSerial(transaction: Transaction, floor: number): Promise<void> {
  transaction.put(SERIAL, "", Math.max(await nextSerial(transaction), floor));
}
