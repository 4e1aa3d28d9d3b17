import type { Namespaces } from "../../../../model/name.js";
import type { Contains } from "../../../../model/query/model.js";
import type { Value } from "../../../../model/value.js";
import type { QueryNode } from "../tree/read-context.js";

/** A node in a row. It has a child count only if the query asks for one. */
export interface RowNode extends QueryNode {
  readonly childCount?: number | null;
}

/** A row before its columns are computed. */
export interface Tuple {
  /** One for each selector; undefined if it is not joined yet, or an outer join found no partner. */
  readonly nodes: readonly (RowNode | undefined)[];
  /** After grouping there are no nodes, only the group's keys and aggregates. */
  readonly grouped?: readonly Value[];
}

/** What the expressions of one SELECT need to know to read its tuples. */
export interface Frame {
  readonly selectors: readonly string[];
  /** The full-text conditions that count towards SCORE. */
  readonly searches: readonly Contains[];
  readonly namespaces: Namespaces;
  /** The text of each expression in a tuple's `grouped`. */
  readonly grouped?: readonly string[];
}

export type Evaluate<Result = Value> = (tuple: Tuple) => Result;

export function nodeReader(frame: Frame, selector: string | undefined): Evaluate<RowNode | undefined> {
  const slot = frame.selectors.indexOf(selector ?? "");
  return (tuple) => tuple.nodes[slot];
}

/** Reads from a selector's node. The result is null for a tuple that has no such node. */
export function ofNode<Result>(
  frame: Frame,
  selector: string | undefined,
  read: (node: RowNode) => Result,
): Evaluate<Result | null> {
  const nodeIn = nodeReader(frame, selector);
  return (tuple) => {
    const node = nodeIn(tuple);
    return node ? read(node) : null;
  };
}
