import type { OutputChild } from "../../../../connectors/sdk/sequencer.js";
import type { PropertiesInput } from "../../../../model/value-input.js";
import { attributeOf } from "../../../../model/xml/events.js";
import { elementsOf, type XmlElement } from "../../../../model/xml/tree.js";
import { wrongRoot, xmlSequencer } from "./xml.js";
import { attributesOf, documentationOf, isSchema, schemaNode } from "./xsd.js";

const WSDL = "http://schemas.xmlsoap.org/wsdl/";
const PROTOCOLS = new Map([
  [`${WSDL}soap/`, "soap"],
  [`${WSDL}soap12/`, "soap12"],
  [`${WSDL}http/`, "http"],
]);

// A message, a port type and a binding may share a name, so each kind has its own folder.
const FOLDERS = {
  services: "service",
  bindings: "binding",
  portTypes: "portType",
  messages: "message",
  imports: "import",
};

export default xmlSequencer("wsdl", (root) => {
  if (root.local !== "definitions" || root.uri !== WSDL) throw wrongRoot("WSDL 1.1", root);

  const schemas = elementsOf(root, "types").flatMap((types) => elementsOf(types).filter(isSchema));
  const folders = [
    ...Object.entries(FOLDERS).map(([name, local]) => ({ name, children: partsOf(root, local).map(toNode) })),
    { name: "types", children: schemas.map((schema) => ({ name: "schema", ...schemaNode(schema) })) },
  ];
  return {
    type: "wsdl:definitions",
    properties: propertiesOf(root),
    children: folders.filter(({ children }) => children.length > 0),
  };
});

function partsOf(parent: XmlElement, local?: string): XmlElement[] {
  return elementsOf(parent, local).filter((part) => part.uri === WSDL && part.local !== "documentation");
}

function toNode(element: XmlElement): OutputChild {
  const isInOrOut = element.local === "input" || element.local === "output";
  const isBound = element.local === "operation" && element.parent?.local === "binding";
  const messages = element.local === "operation" ? messagesOf(element) : {};

  return {
    name: isInOrOut ? element.local : (attributeOf(element, "name") ?? element.local),
    type: isBound ? "wsdl:bindingOperation" : `wsdl:${element.local}`,
    properties: { ...propertiesOf(element), ...messages },
    children: partsOf(element).map(toNode),
  };
}

/** Its own attributes, and those of its SOAP or HTTP extension: an address, an action, a style. */
function propertiesOf(element: XmlElement): PropertiesInput {
  const extension = elementsOf(element).find(({ uri, local }) => PROTOCOLS.has(uri) && local !== "header");
  return {
    ...(extension && { ...attributesOf(extension), protocol: PROTOCOLS.get(extension.uri) }),
    ...attributesOf(element),
    documentation: documentationOf(element),
  };
}

function messagesOf(operation: XmlElement): PropertiesInput {
  const named = (local: string): string[] =>
    partsOf(operation, local).flatMap((part) => attributeOf(part, "message")?.split(":").at(-1) ?? []);

  const faults = named("fault");
  return {
    input: named("input")[0],
    output: named("output")[0],
    faults: faults.length > 0 ? faults : undefined,
  };
}
