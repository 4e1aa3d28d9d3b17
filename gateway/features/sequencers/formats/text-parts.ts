import type { Output, OutputChild } from "../../../../connectors/sdk/sequencer.js";

/** At three bytes a character, this still fits in a node. */
const MAX_TEXT_LENGTH = 500_000;

/** Puts text in a node's `text` property. What is too long for that goes on in children named `text`. */
export function withText<Node extends Output>(node: Node, text: string): Node {
  const [first, ...rest] = cut(text.trim());
  const children = rest.map((part): OutputChild => ({ name: "text", properties: { text: part } }));
  return { ...node, properties: { ...node.properties, text: first }, children };
}

function cut(text: string): string[] {
  const parts: string[] = [];
  for (let start = 0; start < text.length;) {
    let part = text.slice(start, start + MAX_TEXT_LENGTH);
    if (start + part.length < text.length) {
      // Between words, so that a search finds each of them.
      const space = Math.max(part.lastIndexOf(" "), part.lastIndexOf("\n"));
      if (space > 0) part = part.slice(0, space + 1);
    }
    parts.push(part);
    start += part.length;
  }
  return parts;
}
