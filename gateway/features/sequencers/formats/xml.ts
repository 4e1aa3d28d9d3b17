import {
  defineSequencer,
  type Output,
  type OutputChild,
  type SequencerDefinition,
} from "../../../../connectors/sdk/sequencer.js";
import { GraftwayError, quote } from "../../../../model/error.js";
import { elementsOf, readTree, textContent, type XmlElement } from "../../../../model/xml/tree.js";
import { decodingOf, encodingOptions } from "./encoding.js";
import { invalid } from "./faults.js";

// No attribute can have these names: the prefix is reserved.
const TEXT = "xml:text";
const NAMESPACE = "xml:namespace";

/** A longer text is not repeated on its parent, which could then outgrow a node. */
const MAX_FIELD_LENGTH = 4096;

export default xmlSequencer("xml", (root) => ({ type: "xml:document", children: [toNode(root)] }));

/** A sequencer that makes its output from the root element of an XML file. */
export function xmlSequencer(name: string, outputOf: (root: XmlElement) => Output): SequencerDefinition {
  return defineSequencer({
    name,
    options: encodingOptions,
    async sequence(file, { encoding }) {
      const { readXml } = await import("../../../../model/xml/reader.js");
      return outputOf(await readTree(readXml(file.stream(), decodingOf(file, encoding))));
    },
  });
}

export function wrongRoot(expected: string, { uri, local }: XmlElement): GraftwayError {
  return invalid(`This is not ${expected}: its root is ${quote(`{${uri}}${local}`)}.`);
}

function toNode(element: XmlElement): OutputChild {
  const children = elementsOf(element);
  const attributes = element.attributes.map(({ name, value }) => [name, value] as const);

  return {
    name: element.name,
    type: "xml:element",
    properties: {
      ...fieldsOf(children),
      ...Object.fromEntries(attributes),
      [NAMESPACE]: element.uri || undefined,
      [TEXT]: textOf(element) || undefined,
    },
    children: toNodes(children),
  };
}

function* toNodes(elements: readonly XmlElement[]): Iterable<OutputChild> {
  for (const element of elements) yield toNode(element);
}

/** In mixed content, such as a paragraph with bold words, the text includes that of the children. */
function textOf(element: XmlElement): string {
  const hasOwnText = element.content.some((item) => typeof item === "string" && item.trim() !== "");
  return hasOwnText ? textContent(element).trim() : "";
}

/** Children that occur once and hold only text are properties too, so that a record reads as a row. */
function fieldsOf(children: readonly XmlElement[]): Record<string, string | undefined> {
  const fields = new Map<string, string | undefined>();
  for (const child of children) {
    const text = !fields.has(child.name) && elementsOf(child).length === 0 ? textOf(child) : "";
    fields.set(child.name, text !== "" && text.length <= MAX_FIELD_LENGTH ? text : undefined);
  }
  return Object.fromEntries(fields);
}
