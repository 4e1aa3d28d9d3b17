import type { Node } from "web-tree-sitter";

/** The children of a node that have one of the given types. */
export function childrenOf(node: Node | null | undefined, ...types: readonly string[]): Node[] {
  return node?.children.filter((child) => types.includes(child.type)) ?? [];
}

/** The parts of a list, without its punctuation and comments. */
export function itemsOf(node: Node | null | undefined): Node[] {
  return node?.namedChildren.filter((child) => !child.isExtra) ?? [];
}

/** A node's source on one line, without comments. */
export function sourceOf(node: Node): string {
  const comments = node.descendantsOfType(["line_comment", "block_comment"]);
  const text = comments.reduce((rest, comment) => rest.replace(comment.text, ""), node.text);
  return node.type === "string_literal" ? text : text.replace(/\s+/g, " ");
}

/** The source of a named part, such as `name` or `type`. */
export function fieldOf(node: Node, field: string): string | undefined {
  const part = node.childForFieldName(field);
  return part ? sourceOf(part) : undefined;
}
