import { GraftwayError } from "./error.js";
import { MAX_OPERATIONS } from "./limits.js";
import type { Path } from "./path.js";
import type { Segment } from "./segment.js";
import type { Properties, ValueList } from "./value.js";

/** One step of a commit. Each sees the tree as the steps before it left it. */
export type Operation = Create | Update | Move | Reorder | Remove | Copy;

/** An existing node: `path` may be an identifier path, which is how a key is passed. */
interface OnNode {
  readonly path: Path;
  /** The commit fails as a conflict unless the node had this etag before the commit. */
  readonly etag?: string;
}

interface AtNewPath {
  /** Create missing ancestors too. */
  readonly parents?: boolean;
  /** If the name is taken, add a same-name sibling rather than fail. */
  readonly sibling?: boolean;
}

export interface Create extends AtNewPath {
  readonly op: "create";
  readonly path: Path;
  /** Without it the source picks: a folder, a file, a document, `nt:unstructured`. */
  readonly type?: string;
  readonly mixins?: readonly string[];
  readonly properties?: Properties;
  /** The id to give the node in the own tree. For the gateway's parts; not on the wire. */
  readonly id?: string;
}

/** Touches only what it names, in the order of these fields. */
export interface Update extends OnNode {
  readonly op: "update";
  readonly type?: string;
  readonly addMixins?: readonly string[];
  readonly removeMixins?: readonly string[];
  readonly set?: Properties;
  readonly unset?: readonly string[];
  /** Appends to lists; a missing property starts empty. */
  readonly addToList?: Readonly<Record<string, ValueList>>;
  /** Removes every equal element from lists. */
  readonly removeFromList?: Readonly<Record<string, ValueList>>;
  /** Adds to numbers; a missing property starts at 0. */
  readonly increment?: Properties;
}

/** Within one source. `to` is the node's new path. */
export interface Move extends OnNode, AtNewPath {
  readonly op: "move";
  readonly to: Path;
}

export interface Reorder extends OnNode {
  readonly op: "reorder";
  /** The sibling to stand before; without it, last. */
  readonly before?: Segment;
}

export interface Remove extends OnNode {
  readonly op: "remove";
  /** Without it, a node with children is refused. */
  readonly recursive?: boolean;
}

/** Copies a subtree as it was before the commit, from any source to any other. */
export interface Copy extends OnNode, AtNewPath {
  readonly op: "copy";
  readonly to: Path;
}

/** Where an operation left its node. After a remove, the etag is empty. */
export interface Written {
  readonly path: Path;
  readonly key: string;
  readonly etag: string;
}

/** An error stands here only in a commit that allowed partial success. */
export type Outcome = Written | GraftwayError;

export function checkOperationCount(count: number): void {
  if (count <= MAX_OPERATIONS) return;
  throw new GraftwayError("exhausted", `A commit may have ${MAX_OPERATIONS} operations, not ${count}.`);
}
