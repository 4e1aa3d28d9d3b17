import { Binary } from "../../../../model/binary.js";
import type { Namespaces } from "../../../../model/name.js";
import { Scalar } from "../../../../model/scalar.js";
import { isList, propertyOf, typed, type Value } from "../../../../model/value.js";
import { UUID } from "../../../base/references.js";
import { valuesOf } from "../../types/properties.js";
import { escapeName, fitsXml, inAttribute, inText } from "./escapes.js";
import { type FileNode, MIXIN_TYPES, newLine, type Piece, PRIMARY_TYPE, type ViewWriter } from "./format.js";
import { printJsonValue } from "./json-values.js";
import { JCR_TYPES, printScalar } from "./scalars.js";
import { declarationsOf, GRAFTWAY, ROOT, XML_DECLARATION, XSI } from "./xml-names.js";

/** How JCR 2.0 marks a string that XML cannot hold. */
const AS_BASE64 = `xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="${XSI}" xsi:type="xs:base64Binary"`;
const TYPE_NAMES: ReadonlyMap<string, string> = JCR_TYPES;

export class SystemViewWriter implements ViewWriter {
  /** The prefix of our own attributes. */
  readonly #own: string = "gw";
  #depth = 0;

  constructor(private readonly namespaces: Namespaces) {
    while (namespaces.has(this.#own)) this.#own += "_";
  }

  *open({ depth, name, type = "", mixins, id, properties }: FileNode): Iterable<Piece> {
    const uuid = propertyOf(properties, UUID);
    const head = depth === 0 ? declarationsOf(new Map([...this.namespaces, [this.#own, GRAFTWAY]])) : "";
    const naming = name === "" ? `sv:name="${ROOT}"` : this.#naming(name, depth === 0 && name === ROOT);
    const isIdHidden = id !== undefined && id !== uuid;
    const ownId = isIdHidden ? ` ${this.#own}:id="${inAttribute(id)}"` : "";
    yield `${depth === 0 ? XML_DECLARATION : ""}${newLine(this.#depth++)}<sv:node${head} ${naming}${ownId}>`;

    // JCR wants these three first, in this order.
    const asName = (text: string): Scalar => new Scalar("name", text);
    yield* this.#property(PRIMARY_TYPE, asName(type));
    if (mixins.length > 0) yield* this.#property(MIXIN_TYPES, mixins.map(asName));
    if (uuid !== undefined) yield* this.#property(UUID, uuid);

    for (const [key, value] of Object.entries(properties))
      if (key !== UUID) yield* this.#property(key, value, key === PRIMARY_TYPE || key === MIXIN_TYPES);
  }

  close(): string {
    return `${newLine(--this.#depth)}</sv:node>`;
  }

  /** `isMistakable` is for a name that would be taken for one of the view's own. */
  #naming(name: string, isMistakable: boolean): string {
    if (fitsXml(name) && !isMistakable) return `sv:name="${inAttribute(name)}"`;
    return `sv:name="${escapeName(name)}" ${this.#own}:escaped="true"`;
  }

  *#property(name: string, value: Value, isMistakable = false): Iterable<Piece> {
    const type = jcrTypeOf(value);
    const tag = `${newLine(this.#depth)}<sv:property ${this.#naming(name, isMistakable)} sv:type="${type ?? "String"}"`;

    if (type === undefined) {
      yield `${tag} ${this.#own}:json="true"><sv:value>`;
      for (const piece of printJsonValue(value)) yield typeof piece === "string" ? inText(piece) : piece;
      yield "</sv:value>";
    } else {
      yield isList(value) ? `${tag} sv:multiple="true">` : `${tag}>`;
      for (const item of valuesOf(value)) yield* valueElement(item);
    }
    yield "</sv:property>";
  }
}

/** Undefined for what JCR lacks: null, objects, tagged values, and lists that are mixed or nested. */
function jcrTypeOf(value: Value): string | undefined {
  if (!isList(value)) return TYPE_NAMES.get(typed(value).type);

  const { type } = typed(value.length === 0 ? "" : (value[0] ?? null));
  const name = TYPE_NAMES.get(type);
  return name && value.every((item) => typed(item).type === type) ? name : undefined;
}

function valueElement(value: Value): Piece[] {
  if (value instanceof Binary) return ["<sv:value>", value, "</sv:value>"];

  const text = printScalar(value);
  if (fitsXml(text)) return [`<sv:value>${inText(text)}</sv:value>`];
  return [`<sv:value ${AS_BASE64}>${Buffer.from(text).toString("base64")}</sv:value>`];
}
