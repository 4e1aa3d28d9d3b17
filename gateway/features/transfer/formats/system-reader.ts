import { isUtf8 } from "node:buffer";
import { type TargetType, textOf } from "../../../../model/convert.js";
import { quote } from "../../../../model/error.js";
import { mapProperties, type Value } from "../../../../model/value.js";
import { attributeOf, type XmlEvent, type XmlOpen } from "../../../../model/xml/events.js";
import { valuesOf } from "../../types/properties.js";
import { unescapeUnits } from "./escapes.js";
import { type IncomingNode, MIXIN_TYPES, PRIMARY_TYPE } from "./format.js";
import { declaredIn, type ImportContext, type PrefixMap } from "./import-context.js";
import { JsonScanner } from "./json-scanner.js";
import { readJsonValue } from "./json-values.js";
import { JCR_TYPES } from "./scalars.js";
import { GRAFTWAY, ROOT, SV, XSI } from "./xml-names.js";

const TYPES = new Map<string, TargetType>([...JCR_TYPES].map(([type, name]) => [name.toLowerCase(), type]));
// ModeShape's own kind of reference, which it does not track.
TYPES.set("simplereference", "weakReference").set("undefined", "string");

/** Reads JCR's system view from the events after its top element's. */
export class SystemViewReader {
  constructor(
    private readonly events: AsyncIterator<XmlEvent, void>,
    private readonly context: ImportContext,
  ) {}

  async *nodes(top: XmlOpen): AsyncGenerator<IncomingNode> {
    const open: { element: XmlOpen; declared: PrefixMap }[] = [];
    let next: XmlOpen | undefined = top;

    while (next) {
      const element: XmlOpen = next;
      if (isElement(element, "property") && open.length > 0)
        throw this.#fault(element, "this property follows a child node. Move it above the children.");
      this.#expect(element, "node");

      const declared = declaredIn(open.at(-1)?.declared ?? new Map(), element.namespaces);
      const [node, firstChild] = await this.#node(element, open.length, declared);
      open.push({ element, declared });
      yield node;
      this.context.release();

      next = firstChild;
      while (!next && open.pop()) {
        const parent = open.at(-1);
        if (parent) next = await this.#nextIn(parent.element);
      }
    }
    // The parser checks the rest of the file.
    await this.events.next();
  }

  /** A node with its properties, and the element that follows them inside it. */
  async #node(
    element: XmlOpen,
    depth: number,
    outer: PrefixMap,
  ): Promise<[IncomingNode, XmlOpen | undefined]> {
    const { context } = this;
    const properties = new Map<string, Value>();
    const intrinsic = new Map<string, Value>();
    let declared = outer;

    let child = await this.#nextIn(element);
    for (; child && isElement(child, "property"); child = await this.#nextIn(element)) {
      declared = declaredIn(declared, child.namespaces);
      const name = this.#nameOf(child);
      const known = context.name(name, declared);
      const isIntrinsic = (known === PRIMARY_TYPE || known === MIXIN_TYPES) && !isEscaped(child);

      const [values, key] = isIntrinsic ? [intrinsic, known] : [properties, name];
      if (values.has(key)) throw this.#fault(child, `the property ${quote(name)} is repeated. Keep one.`);
      values.set(key, await this.#property(child, name, isIntrinsic));
    }

    const name = this.#nameOf(element);
    const isRoot = depth === 0 && !isEscaped(element) && context.name(name, declared) === ROOT;
    if (name === "") throw this.#fault(element, "this node's sv:name is empty.");

    const [type, ...more] = namesIn(intrinsic.get(PRIMARY_TYPE));
    if (more.length > 0) throw this.#fault(element, `${quote(name)} has several primary types. Keep one.`);
    const node = {
      ...{ depth, type, line: element.line },
      name: isRoot ? "" : name,
      mixins: namesIn(intrinsic.get(MIXIN_TYPES)),
      id: attributeOf(element, "id", GRAFTWAY),
      properties: Object.fromEntries(properties),
    };
    return [this.#withLists(context.node(node, declared)), child];
  }

  /** JCR 1.0 does not mark a list of one value, so only the node's type can tell. */
  #withLists(node: IncomingNode): IncomingNode {
    if (node.type === undefined) return node;

    const type = this.context.types.effective({ type: node.type, mixins: node.mixins });
    const properties = mapProperties(node.properties, (value, name) => {
      const definitions = type.propertiesNamed(name);
      const isMultiple = definitions.length > 0 && definitions.every(({ multiple }) => multiple);
      return isMultiple && value !== null ? valuesOf(value) : value;
    });
    return { ...node, properties };
  }

  async #property(element: XmlOpen, name: string, isText: boolean): Promise<Value> {
    const typeName = attributeOf(element, "type", SV) ?? "String";
    const type = isText ? "string" : TYPES.get(typeName.trim().toLowerCase());
    if (!type) {
      const known = [...JCR_TYPES.values()].join(", ");
      throw this.#fault(element, `${quote(typeName)} is not a property type. Use one of ${known}.`);
    }
    this.context.hold(name.length, element.line);

    const isJson = attributeOf(element, "json", GRAFTWAY) === "true";
    const values: Value[] = [];
    for (let child = await this.#nextIn(element); child; child = await this.#nextIn(element)) {
      this.#expect(child, "value");
      values.push(await (isJson ? this.#jsonValue(child, name) : this.#value(child, name, type)));
    }

    const isMultiple = /^\s*(true|1)\s*$/i.test(attributeOf(element, "multiple", SV) ?? "");
    return isMultiple || values.length !== 1 ? values : (values[0] ?? null);
  }

  async #value(element: XmlOpen, property: string, type: TargetType): Promise<Value> {
    const { context } = this;
    const { line } = element;
    if (type === "binary") return context.binary(this.#textIn(element), property, line);

    let text = "";
    context.hold(0, line);
    for await (const piece of this.#textIn(element)) {
      context.hold(piece.length, line);
      text += piece;
    }

    if (attributeOf(element, "type", XSI)?.endsWith("base64Binary")) {
      const chunks: Uint8Array[] = [];
      for await (const chunk of context.bytes([text], property, line)) chunks.push(chunk);
      const bytes = Buffer.concat(chunks);
      if (!isUtf8(bytes))
        throw this.#fault(element, `${quote(property)} is not UTF-8. Give it the type Binary.`);
      text = bytes.toString();
    }
    return context.scalar(text, type, property, line);
  }

  async #jsonValue(element: XmlOpen, property: string): Promise<Value> {
    const json = new JsonScanner(this.#textIn(element), this.context, element.line);
    const value = await readJsonValue(json, property);
    await json.end();
    return value;
  }

  async *#textIn(element: XmlOpen): AsyncGenerator<string> {
    while (true) {
      const { done, value: event } = await this.events.next();
      if (done || event.type === "close") return;
      if (event.type === "text") yield event.text;
      else throw this.#fault(event, `<${element.name}> holds only text. Write "<" as &lt;.`);
    }
  }

  /** The next child element, or undefined at the element's end. */
  async #nextIn(element: XmlOpen): Promise<XmlOpen | undefined> {
    while (true) {
      const { done, value: event } = await this.events.next();
      if (done || event.type === "close") return undefined;
      if (event.type === "open") return event;

      const text = event.text.trim();
      if (text === "") continue;
      throw this.#fault(element, `the text ${quote(text)} in <${element.name}> is outside any <sv:value>.`);
    }
  }

  #nameOf(element: XmlOpen): string {
    const name = attributeOf(element, "name", SV);
    if (name === undefined) throw this.#fault(element, `<${element.name}> has no sv:name.`);
    return isEscaped(element) ? unescapeUnits(name) : name;
  }

  #expect(element: XmlOpen, local: string): void {
    if (isElement(element, local)) return;
    throw this.#fault(element, `system view has <sv:${local}> here, not <${element.name}>.`);
  }

  #fault({ line }: XmlOpen, message: string): Error {
    return this.context.fault(line, message);
  }
}

function isElement({ uri, local }: XmlOpen, wanted: string): boolean {
  return uri === SV && local === wanted;
}

function isEscaped(element: XmlOpen): boolean {
  return attributeOf(element, "escaped", GRAFTWAY) === "true";
}

function namesIn(value: Value = []): string[] {
  const names = valuesOf(value).map((item) => textOf(item)?.trim() ?? "");
  return names.filter((name) => name !== "");
}
