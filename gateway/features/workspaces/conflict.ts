export const CONFLICTS = {
  property: "Both workspaces changed the property.",
  type: "Both workspaces changed its type or mixins.",
  place: "Both workspaces moved or renamed it.",
  order: "Both workspaces reordered its children.",
  "removed-here": "It was removed here, and changed there.",
  "removed-there": "It was removed there, and it or something below it was changed here.",
  "parent-missing": "It was put below a node that this workspace no longer has there.",
  "name-taken": "It was given a name that another node has here.",
  cycle: "Together with a move made here, its move would put it inside itself.",
  outside: "It was moved into or out of this subtree. Merge an ancestor of both places.",
} as const;

export type ConflictKind = keyof typeof CONFLICTS;

/** A change of the other side that a merge did not take. */
export interface Conflict {
  readonly id: string;
  readonly kind: ConflictKind;
  readonly property?: string;
}

export type MergeSide = "ours" | "theirs";
