import type { Position } from "../text/position.js";

export interface XmlName {
  /** As written: `sv:node`. */
  readonly name: string;
  readonly prefix: string;
  readonly local: string;
  /** Empty outside any namespace. */
  readonly uri: string;
}

export interface XmlAttribute extends XmlName {
  readonly value: string;
}

/** Its position is the end of the start tag. */
export interface XmlOpen extends XmlName, Position {
  readonly type: "open";
  /** Without `xmlns` declarations. */
  readonly attributes: readonly XmlAttribute[];
  /** The namespaces that this element declares, by prefix; the default one is under "". */
  readonly namespaces: Readonly<Record<string, string>>;
}

/** All the text and CDATA between two tags, white space included. */
export interface XmlText {
  readonly type: "text";
  readonly text: string;
}

export interface XmlClose extends XmlName {
  readonly type: "close";
}

/** Comments and processing instructions are left out. */
export type XmlEvent = XmlOpen | XmlText | XmlClose;

/** An attribute's value, by its local name and namespace. */
export function attributeOf(
  element: Pick<XmlOpen, "attributes">,
  local: string,
  uri = "",
): string | undefined {
  for (const attribute of element.attributes)
    if (attribute.local === local && attribute.uri === uri) return attribute.value;
  return undefined;
}
