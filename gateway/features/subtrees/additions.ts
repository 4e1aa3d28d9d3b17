import { forEachPaced } from "../../../model/async/pacing.js";
import type { DraftNode } from "../../tree/commit/draft-fill.js";
import type { CreateEdit, Edit } from "./edits.js";

/** A node that a plan creates, with the nodes that it creates below it. */
export interface Addition {
  readonly edit: CreateEdit;
  readonly children: Addition[];
  /** The nodes in its subtree, with itself. */
  size: number;
  /** False if an existing node is moved into its subtree. */
  isWhole: boolean;
}

/** The largest subtrees that consist of created nodes alone. In `edits`, parents come before their children. */
export async function wholeAdditionsIn(edits: readonly Edit[]): Promise<Addition[]> {
  const additions = new Map<string, Addition>();
  await forEachPaced(edits, (edit) => {
    if (edit.op !== "create" && edit.op !== "move") return;

    const parent = additions.get(edit.parent);
    if (edit.op === "create") {
      const addition = { edit, children: [], size: 1, isWhole: true };
      additions.set(edit.id, addition);
      parent?.children.push(addition);
    } else if (parent) {
      parent.isWhole = false;
    }
  });

  const childrenFirst = [...additions.values()].reverse();
  await forEachPaced(childrenFirst, ({ edit, size, isWhole }) => {
    const parent = additions.get(edit.parent);
    if (!parent) return;
    parent.size += size;
    parent.isWhole &&= isWhole;
  });
  return childrenFirst
    .filter(({ edit, isWhole }) => isWhole && !additions.get(edit.parent)?.isWhole)
    .reverse();
}

/** Each node before its children. */
export function* nodesOf(top: Addition): Generator<DraftNode & { readonly id: string }> {
  const open = [[top].values()];
  for (let siblings = open.at(-1); siblings; siblings = open.at(-1)) {
    const { value: addition } = siblings.next();
    if (!addition) {
      open.pop();
      continue;
    }

    const { id, name, document } = addition.edit;
    const { type, mixins, properties } = document;
    yield { depth: open.length - 1, name, id, type, mixins, properties };
    open.push(addition.children.values());
  }
}
