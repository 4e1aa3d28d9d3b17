import { GraftwayError } from "../error.js";
import type { XmlEvent, XmlOpen } from "./events.js";

export interface XmlElement extends Omit<XmlOpen, "type"> {
  readonly parent: XmlElement | undefined;
  /** Elements and text, in document order. */
  readonly content: readonly (XmlElement | string)[];
}

/** The root element of a document that fits in memory. */
export async function readTree(events: AsyncIterable<XmlEvent>): Promise<XmlElement> {
  const open: (XmlElement & { content: (XmlElement | string)[] })[] = [];
  let root: XmlElement | undefined;

  for await (const event of events) {
    const parent = open.at(-1);
    if (event.type === "close") {
      root = open.pop();
    } else if (event.type === "text") {
      parent?.content.push(event.text);
    } else {
      const { name, prefix, local, uri, attributes, namespaces, line, column } = event;
      const element = { name, prefix, local, uri, attributes, namespaces, line, column, parent, content: [] };
      parent?.content.push(element);
      open.push(element);
    }
  }

  if (!root) throw new GraftwayError("invalid", "The document has no root element.");
  return root;
}

/** The child elements, or only those with a local name. */
export function elementsOf(parent: XmlElement | undefined, local?: string): XmlElement[] {
  const elements = parent?.content.filter((item) => typeof item !== "string") ?? [];
  return local === undefined ? elements : elements.filter((element) => element.local === local);
}

/** Every element below with a local name, without looking inside those found. */
export function findElements(parent: XmlElement, local: string): XmlElement[] {
  return elementsOf(parent).flatMap((child) =>
    child.local === local ? [child] : findElements(child, local),
  );
}

/** All the text in and below an element. */
export function textContent(element: XmlElement): string {
  return element.content.map((item) => (typeof item === "string" ? item : textContent(item))).join("");
}

/** The URI that a prefix has at an element, for names inside attribute values. */
export function namespaceAt(element: XmlElement, prefix: string): string | undefined {
  if (Object.hasOwn(element.namespaces, prefix)) return element.namespaces[prefix];
  return element.parent && namespaceAt(element.parent, prefix);
}
