import type { Output, OutputChild } from "../../../../connectors/sdk/sequencer.js";

/** At three bytes a character, this still fits in a node. */
const MAX_TEXT_LENGTH = 500_000;

/** Puts text in a node's `text` property. What is too long for that goes on in children named `text`. */
export function withText<Node extends Output>(node: Node, text: string): Node {
  const [first, ...rest] = cut(text.trim());
  const children = rest.map((part): OutputChild => ({ name: "text", properties: { text: part } }));
  return { ...node, properties: { ...node.properties, text: first }, children };
}

function* cut(text: string): Iterable<string> {
  let rest = text;
  while (rest.length > MAX_TEXT_LENGTH) {
    // Between words, so that a search finds each of them.
    const head = rest.slice(0, MAX_TEXT_LENGTH);
    const space = Math.max(head.lastIndexOf(" "), head.lastIndexOf("\n"));
    const end = space > 0 ? space + 1 : MAX_TEXT_LENGTH;
    yield rest.slice(0, end);
    rest = rest.slice(end);
  }
  if (rest !== "") yield rest;
}
