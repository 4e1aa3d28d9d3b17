import { Binary } from "../../../../model/binary.js";
import { GraftwayError, quote } from "../../../../model/error.js";
import { type Namespaces, splitName } from "../../../../model/name.js";
import { isList, isObject, propertyOf, type Value } from "../../../../model/value.js";
import { escapeItem, escapeName, escapeUnit, inAttribute, inText } from "./escapes.js";
import { type FileNode, MIXIN_TYPES, newLine, type Piece, PRIMARY_TYPE, type ViewWriter } from "./format.js";
import { printJsonValue } from "./json-values.js";
import { printScalar } from "./scalars.js";
import { declarationsOf, isXmlPrefix, ROOT, XML_CHARACTERS, XML_DECLARATION, XML_TEXT } from "./xml-names.js";

export class DocumentViewWriter implements ViewWriter {
  /** The open nodes' element names; undefined for one that was written as text. */
  readonly #open: (string | undefined)[] = [];
  /** What was written last. White space next to text would become part of it. */
  #last: "open tag" | "tag" | "text" = "tag";

  constructor(private readonly namespaces: Namespaces) {}

  *open({ depth, name, type = "", mixins, properties }: FileNode): Iterable<Piece> {
    yield depth === 0 ? XML_DECLARATION : this.#last === "open tag" ? ">" : "";

    const text = propertyOf(properties, XML_CHARACTERS);
    if (depth > 0 && name === XML_TEXT && typeof text === "string" && Object.keys(properties).length === 1) {
      this.#open.push(undefined);
      this.#last = "text";
      yield inText(text);
      return;
    }

    const element = this.#xmlName(name || ROOT);
    yield `${this.#break()}<${element}${depth === 0 ? declarationsOf(this.namespaces) : ""}`;
    this.#open.push(element);
    this.#last = "open tag";

    const attributes = new Map<string, Value>([[PRIMARY_TYPE, type]]);
    if (mixins.length > 0) attributes.set(MIXIN_TYPES, mixins);
    for (const [key, value] of Object.entries(properties)) {
      if (key === "" || key === PRIMARY_TYPE || key === MIXIN_TYPES) {
        const message = `Document view cannot hold the property ${quote(key)} of ${quote(name)}. Use system view or JSON.`;
        throw new GraftwayError("refused", message);
      }
      if (value !== null) attributes.set(key, value);
    }
    for (const [key, value] of attributes) {
      yield ` ${this.#xmlName(key)}="`;
      yield* attributeValue(value);
      yield '"';
    }
  }

  close(): string {
    const element = this.#open.pop();
    if (element === undefined) return "";

    const end = this.#last === "open tag" ? "/>" : `${this.#break()}</${element}>`;
    this.#last = "tag";
    return end;
  }

  #break(): string {
    return this.#last === "text" ? "" : newLine(this.#open.length);
  }

  #xmlName(name: string): string {
    if (name === "xmlns") return escapeUnit(name) + name.slice(1);

    const { prefix, local } = splitName(name, this.namespaces);
    return prefix && isXmlPrefix(prefix) ? `${prefix}:${escapeName(local)}` : escapeName(name);
  }
}

function* attributeValue(value: Value): Iterable<Piece> {
  const isNested = (item: Value): boolean => item === null || isList(item) || isObject(item);

  if (isObject(value) || (isList(value) && value.some(isNested))) {
    for (const piece of printJsonValue(value)) yield typeof piece === "string" ? inAttribute(piece) : piece;
  } else if (isList(value)) {
    for (const [i, item] of value.entries())
      yield* [i > 0 ? " " : "", item instanceof Binary ? item : inAttribute(escapeItem(printScalar(item)))];
  } else {
    yield value instanceof Binary ? value : inAttribute(printScalar(value));
  }
}
