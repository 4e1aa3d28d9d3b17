import type { Output, OutputChild } from "../../../../connectors/sdk/sequencer.js";
import { attributeOf } from "../../../../model/xml/events.js";
import { elementsOf, namespaceAt, textContent, type XmlElement } from "../../../../model/xml/tree.js";
import { wrongRoot, xmlSequencer } from "./xml.js";

type XsdProperties = Record<string, string | number | boolean | string[] | undefined>;

const SCHEMA_NAMESPACE = /^http:\/\/www\.w3\.org\/(1999|2000\/10|2001)\/XMLSchema$/;
const QUALIFIED = new Set([
  "type",
  "ref",
  "base",
  "itemType",
  "substitutionGroup",
  "refer",
  "element",
  "message",
  "binding",
]);
const COMPOSITORS = new Set(["sequence", "choice", "all"]);
const DERIVATIONS = new Set(["extension", "restriction", "list", "union"]);
const WRAPPERS = new Set(["complexContent", "simpleContent", "complexType", "simpleType"]);
const COMPONENTS = new Set(
  "element attribute complexType simpleType group attributeGroup any anyAttribute import include redefine override key keyref unique notation".split(
    " ",
  ),
);

export default xmlSequencer("xsd", (root) => {
  if (isSchema(root)) return schemaNode(root);
  throw wrongRoot("an XML Schema", root);
});

export function isSchema(element: XmlElement): boolean {
  return element.local === "schema" && SCHEMA_NAMESPACE.test(element.uri);
}

/** A declaration as one node. Anonymous types, derivations and facets become its properties. */
export function schemaNode(component: XmlElement): Output {
  const properties = attributesOf(component);
  const children: OutputChild[] = [];

  function absorb(parent: XmlElement, compositor: string | undefined): void {
    for (const part of elementsOf(parent).filter(({ uri }) => uri === component.uri)) {
      const { local } = part;
      if (DERIVATIONS.has(local) || (WRAPPERS.has(local) && attributeOf(part, "name") === undefined)) {
        Object.assign(properties, attributesOf(part));
        if (DERIVATIONS.has(local)) properties.derivation = local;
        absorb(part, compositor);
      } else if (COMPONENTS.has(local)) {
        children.push(componentChild(part, compositor));
      } else if (COMPOSITORS.has(local)) {
        absorb(part, local);
      } else if (local === "annotation") {
        properties.documentation ??= documentationOf(part);
      } else {
        addFacet(properties, part);
      }
    }
  }

  absorb(component, undefined);
  return { type: `xs:${component.local}`, properties, children };
}

function componentChild(part: XmlElement, compositor: string | undefined): OutputChild {
  const node = schemaNode(part);
  const name = attributeOf(part, "name") ?? attributeOf(part, "ref")?.split(":").at(-1) ?? part.local;
  return { ...node, name, properties: { ...node.properties, compositor } };
}

function addFacet(properties: XsdProperties, facet: XmlElement): void {
  const value = attributeOf(facet, "value") ?? attributeOf(facet, "xpath") ?? attributeOf(facet, "test");
  if (value === undefined) return;

  const earlier = properties[facet.local];
  if (Array.isArray(earlier)) earlier.push(value);
  else if (["enumeration", "pattern", "field", "assert", "assertion"].includes(facet.local))
    properties[facet.local] = [value];
  else properties[facet.local] = /length|digits/i.test(facet.local) ? countOf(value) : value;
}

/** A reference such as `type="xs:string"` gives `type` and `typeNamespace`, so that it joins with a `name`. */
export function attributesOf(element: XmlElement): XsdProperties {
  const fields = new Map<string, XsdProperties[string]>();
  for (const { name, value } of element.attributes) {
    if (QUALIFIED.has(name)) {
      const colon = value.indexOf(":");
      fields.set(name, value.slice(colon + 1).trim());
      fields.set(`${name}Namespace`, namespaceAt(element, value.slice(0, Math.max(colon, 0)).trim()));
    } else if (name === "minOccurs" || name === "maxOccurs") {
      fields.set(name, countOf(value));
    } else {
      const isFlag = ["nillable", "abstract", "mixed"].includes(name);
      fields.set(name, isFlag ? value === "true" || value === "1" : value);
    }
  }
  return Object.fromEntries(fields);
}

export function documentationOf(parent: XmlElement): string | undefined {
  const texts = elementsOf(parent, "documentation").map((element) => textContent(element).trim());
  return texts.join("\n") || undefined;
}

/** `unbounded` stays text. */
function countOf(text: string): number | string {
  return /^\d{1,15}$/.test(text) ? Number(text) : text;
}
