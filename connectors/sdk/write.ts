import type { Path } from "../../model/path.js";
import type { Segment } from "../../model/segment.js";
import type { Properties } from "../../model/value.js";
import type { Document } from "./connector.js";

/**
 * What `write` is given. Each operation sees the source as those before it left it.
 *
 * Throw a GraftwayError of kind `not-found` for a missing document or parent, `already-exists` for a taken
 * name, `conflict` for another version, `refused` for what the source cannot do, `exhausted` when it is full.
 * New bytes arrive as a Binary among the properties: read them with `bytes()`, and store nothing if that throws.
 */
export type WriteOperation = CreateWrite | PatchWrite | MoveWrite | ReorderWrite | RemoveWrite;

export interface CreateWrite {
  readonly op: "create";
  /** Its parent exists. */
  readonly path: Path;
  /** Without it, pick the type that suits the place and the properties. */
  readonly type?: string;
  readonly mixins: readonly string[];
  readonly properties: Properties;
  /** If the name is taken, add a last same-name sibling. A source without them says `already-exists`. */
  readonly sibling?: boolean;
  /** An id that the caller would like. Only the own tree has to honour it. */
  readonly id?: string;
}

interface OnDocument {
  readonly path: Path;
  /** Apply only if the document still has this version. */
  readonly version?: string;
}

/** Leaves alone everything that it does not name. */
export interface PatchWrite extends OnDocument {
  readonly op: "patch";
  readonly set: Properties;
  readonly unset: readonly string[];
  readonly type?: string;
  /** The whole new list. */
  readonly mixins?: readonly string[];
}

/** Takes the subtree along and replaces nothing. `to` is read before the document leaves its place. */
export interface MoveWrite extends OnDocument {
  readonly op: "move";
  readonly to: Path;
  readonly sibling?: boolean;
}

export interface ReorderWrite extends OnDocument {
  readonly op: "reorder";
  /** The sibling to stand before; without it, last. */
  readonly before?: Segment;
}

/** Takes the subtree along. */
export interface RemoveWrite extends OnDocument {
  readonly op: "remove";
}

/** One for each operation. The gateway looks up whatever is left out. */
export interface WriteResult {
  /** Where the document ended up, if that is not the path asked for: a sibling index, say. */
  readonly path?: Path;
  /** The document as this operation left it. */
  readonly document?: Document;
  /** In place of `document`, after a create, patch or move in a source without ids: the version that it left. */
  readonly version?: string;
}

/** The name by which `holds` is asked about mixins. */
export const MIXIN_TYPES = "jcr:mixinTypes";
