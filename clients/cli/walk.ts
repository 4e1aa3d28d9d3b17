import { type GraftwayError, isAbsence, toError } from "../../model/error.js";
import type { GraftwayClient } from "../typescript/client.js";
import type { Node } from "../typescript/values.js";
import type { WalkOptions } from "../typescript/walk.js";

export interface Visit {
  readonly node: Node;
  /** For each level from the top down to this node, whether it is the last of its siblings. */
  readonly lasts: readonly boolean[];
}

export interface TreeOptions extends WalkOptions {
  /** A node whose children could not be listed, the top included. The walk goes on unless this throws. */
  readonly onError: (error: GraftwayError) => void;
}

/** A node and those below it, with what it takes to draw their branches. */
export async function* walk(client: GraftwayClient, top: Node, options: TreeOptions): AsyncGenerator<Visit> {
  yield { node: top, lasts: [] };
  if (top.leaf) return;

  const { onError } = options;
  const topDepth = depthOf(top.path);
  let lasts: boolean[] = [];
  try {
    for await (const node of client.walk(top.path, {
      ...options,
      onUnreadable: (_, error) => onError(error),
    })) {
      lasts = [...lasts.slice(0, depthOf(node.path) - topDepth - 1), node.isLastChild === true];
      yield { node, lasts };
    }
  } catch (error) {
    // A top that vanished has no children, which is no fault.
    if (!isAbsence(error)) onError(toError(error));
  }
}

function depthOf(path: string): number {
  return path === "/" ? 0 : path.split("/").length - 1;
}
