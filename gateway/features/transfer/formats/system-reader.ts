import { textOf } from "../../../../model/convert.js";
import { quote } from "../../../../model/error.js";
import { mapProperties, setField, type Value } from "../../../../model/value.js";
import type { XmlCursor } from "../../../../model/xml/cursor.js";
import { attributeOf, type XmlOpen } from "../../../../model/xml/events.js";
import { valuesOf } from "../../types/properties.js";
import { unescapeUnits } from "./escapes.js";
import { type IncomingNode, MIXIN_TYPES, PRIMARY_TYPE } from "./format.js";
import { declaredIn, type ImportContext, type PrefixMap } from "./import-context.js";
import { holdsOnlyText, SystemProperty } from "./system-values.js";
import { GRAFTWAY, ROOT, SV } from "./xml-names.js";

/** An open `<sv:node>`. */
interface OpenNode {
  readonly element: XmlOpen;
  readonly declared: PrefixMap;
  /** Absent once its first child has begun. */
  content: Content | undefined;
}

interface Content {
  readonly properties: Record<string, Value>;
  /** The type and the mixins. */
  readonly intrinsic: Record<string, Value>;
  /** With the namespaces that the properties declare. */
  declared: PrefixMap;
}

/** Reads JCR's system view from the events after its top element's. A node is given once its properties have ended. */
export class SystemViewReader {
  readonly #open: OpenNode[] = [];
  /** The open `<sv:property>`, and where its value goes. */
  #property: { reader: SystemProperty; fields: Record<string, Value>; key: string } | undefined;
  /** The open `<sv:value>`, and its text so far. */
  #value: XmlOpen | undefined;
  #text = "";
  readonly #finished: IncomingNode[] = [];

  constructor(
    private readonly events: XmlCursor,
    private readonly context: ImportContext,
  ) {}

  async *nodes(top: XmlOpen): AsyncGenerator<IncomingNode[]> {
    const { events } = this;
    this.#openNode(top);

    do {
      for (let event = events.take(); event; event = events.take()) {
        if (event.type === "text") this.#addText(event.text);
        else if (event.type === "close") this.#close();
        else if (this.#value) throw holdsOnlyText(this.#value, event, this.context);
        else if (!this.#property) this.#openInNode(event);
        else if (!this.#openValue(event)) await this.#property.reader.addEncoded(event, events);
      }
      if (this.#finished.length > 0) yield this.#finished.splice(0);
    } while (await events.refill());
  }

  #openInNode(element: XmlOpen): void {
    const content = this.#open.at(-1)?.content;
    if (!isElement(element, "property")) {
      this.#finishNode();
      this.#openNode(element);
    } else if (content) {
      this.#openProperty(element, content);
    } else {
      throw this.#fault(element, "this property follows a child node. Move it above the children.");
    }
  }

  #openNode(element: XmlOpen): void {
    this.#expect(element, "node");
    const declared = declaredIn(this.#open.at(-1)?.declared ?? new Map(), element.namespaces);
    this.#open.push({ element, declared, content: { properties: {}, intrinsic: {}, declared } });
  }

  #openProperty(element: XmlOpen, content: Content): void {
    content.declared = declaredIn(content.declared, element.namespaces);
    const name = this.#nameOf(element);
    const known = this.context.name(name, content.declared);
    const isIntrinsic = (known === PRIMARY_TYPE || known === MIXIN_TYPES) && !isEscaped(element);

    const fields = isIntrinsic ? content.intrinsic : content.properties;
    const key = isIntrinsic ? known : name;
    if (Object.hasOwn(fields, key))
      throw this.#fault(element, `the property ${quote(name)} is repeated. Keep one.`);
    this.#property = { reader: new SystemProperty(element, name, isIntrinsic, this.context), fields, key };
  }

  /** Returns false, and opens nothing, for a value that is read as a stream. */
  #openValue(element: XmlOpen): boolean {
    this.#expect(element, "value");
    if (this.#property?.reader.isEncoded(element)) return false;

    this.#value = element;
    this.context.hold(0, element.line);
    return true;
  }

  #addText(text: string): void {
    if (this.#value) {
      this.context.hold(text.length, this.#value.line);
      this.#text += text;
      return;
    }

    const stray = text.trim();
    const element = stray && (this.#property?.reader.element ?? this.#open.at(-1)?.element);
    if (element)
      throw this.#fault(element, `the text ${quote(stray)} in <${element.name}> is outside any <sv:value>.`);
  }

  #close(): void {
    if (this.#value) {
      this.#property?.reader.addText(this.#text, this.#value.line);
      this.#value = undefined;
      this.#text = "";
    } else if (this.#property) {
      const { reader, fields, key } = this.#property;
      setField(fields, key, reader.value);
      this.#property = undefined;
    } else {
      this.#finishNode();
      this.#open.pop();
    }
  }

  /** Gives the innermost open node, unless it has been given. */
  #finishNode(): void {
    const { context } = this;
    const open = this.#open.at(-1);
    if (!open?.content) return;

    const { element } = open;
    const { properties, intrinsic, declared } = open.content;
    open.content = undefined;

    const depth = this.#open.length - 1;
    const name = this.#nameOf(element);
    const isRoot = depth === 0 && !isEscaped(element) && context.name(name, declared) === ROOT;
    if (name === "") throw this.#fault(element, "this node's sv:name is empty.");

    const types = namesIn(intrinsic[PRIMARY_TYPE]);
    if (types.length > 1) throw this.#fault(element, `${quote(name)} has several primary types. Keep one.`);
    const node = {
      depth,
      name: isRoot ? "" : name,
      type: types[0],
      mixins: namesIn(intrinsic[MIXIN_TYPES]),
      id: attributeOf(element, "id", GRAFTWAY),
      properties,
      line: element.line,
    };
    this.#finished.push(this.#withLists(context.node(node, declared)));
    context.release();
  }

  /** JCR 1.0 does not mark a list of one value, so only the node's type can tell. */
  #withLists(node: IncomingNode): IncomingNode {
    if (node.type === undefined) return node;

    const type = this.context.types.effective({ type: node.type, mixins: node.mixins });
    const isMultiple = (name: string): boolean => {
      const definitions = type.propertiesNamed(name);
      return definitions.length > 0 && definitions.every(({ multiple }) => multiple);
    };
    if (!Object.keys(node.properties).some(isMultiple)) return node;

    const properties = mapProperties(node.properties, (value, name) =>
      isMultiple(name) && value !== null ? valuesOf(value) : value,
    );
    return { ...node, properties };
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
  return local === wanted && uri === SV;
}

function isEscaped(element: XmlOpen): boolean {
  return attributeOf(element, "escaped", GRAFTWAY) === "true";
}

function namesIn(value: Value = []): string[] {
  const names = valuesOf(value).map((item) => textOf(item)?.trim() ?? "");
  return names.filter((name) => name !== "");
}
