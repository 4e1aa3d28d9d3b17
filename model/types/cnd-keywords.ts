import type { ChildDefinition, NodeTypeDefinition, PropertyDefinition } from "./definition.js";

/** A keyword that sets a field to true or false. Its first spelling is the one printed. */
export interface Flag<Owner> {
  readonly field: keyof Owner & string;
  readonly value: boolean;
  readonly spellings: readonly [string, ...string[]];
}

export const TYPE_FLAGS: readonly Flag<NodeTypeDefinition>[] = [
  { field: "orderable", value: true, spellings: ["orderable", "ord", "o"] },
  { field: "mixin", value: true, spellings: ["mixin", "mix", "m"] },
  { field: "abstract", value: true, spellings: ["abstract", "abs", "a"] },
  { field: "queryable", value: false, spellings: ["noquery", "noq", "nq"] },
  { field: "queryable", value: true, spellings: ["query", "q"] },
];

const ITEM_FLAGS = [
  { field: "mandatory", value: true, spellings: ["mandatory", "man", "m"] },
  { field: "autoCreated", value: true, spellings: ["autocreated", "aut", "a"] },
  { field: "protected", value: true, spellings: ["protected", "pro", "p"] },
] as const;

export const PROPERTY_FLAGS: readonly Flag<PropertyDefinition>[] = [
  ...ITEM_FLAGS,
  { field: "multiple", value: true, spellings: ["multiple", "mul", "*"] },
  { field: "fullTextSearchable", value: false, spellings: ["nofulltext", "nof"] },
  { field: "queryOrderable", value: false, spellings: ["noqueryorder", "nqord"] },
];

export const CHILD_FLAGS: readonly Flag<ChildDefinition>[] = [
  ...ITEM_FLAGS,
  // Before JCR 2.0 this was spelled "multiple".
  { field: "sameNameSiblings", value: true, spellings: ["sns", "*", "multiple", "mul"] },
];
