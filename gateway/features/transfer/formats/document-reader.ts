import { UNSTRUCTURED } from "../../../../model/node.js";
import type { Value } from "../../../../model/value.js";
import type { XmlCursor } from "../../../../model/xml/cursor.js";
import type { XmlEvent, XmlName, XmlOpen } from "../../../../model/xml/events.js";
import { UUID } from "../../../base/references.js";
import type { EffectiveType } from "../../types/effective-type.js";
import { unescapeUnits } from "./escapes.js";
import { type IncomingNode, MIXIN_TYPES, PRIMARY_TYPE } from "./format.js";
import { declaredIn, type ImportContext, type PrefixMap } from "./import-context.js";
import { JCR_TYPES } from "./scalars.js";
import { ROOT, XML_CHARACTERS, XML_TEXT } from "./xml-names.js";

const TYPES = [...JCR_TYPES.keys()];
const BLANK = /^[ \t\n\r]*$/;

/** Reads any XML as JCR's document view, from the events after its top element's. */
export class DocumentViewReader {
  constructor(
    private readonly events: XmlCursor,
    private readonly context: ImportContext,
  ) {}

  async *nodes(top: XmlOpen): AsyncGenerator<IncomingNode[]> {
    const finished: IncomingNode[] = [];
    const open: PrefixMap[] = [];
    let event: XmlEvent | undefined = top;
    let { line } = top;
    let text = "";

    while (event) {
      if (event.type === "text") {
        this.context.hold(event.text.length, line);
        text += event.text;
      } else {
        const properties = { [XML_CHARACTERS]: text };
        if (!BLANK.test(text))
          finished.push({ depth: open.length, name: XML_TEXT, mixins: [], properties, line });
        this.context.release();
        text = "";
      }

      if (event.type === "open") {
        const declared = declaredIn(open.at(-1) ?? new Map(), event.namespaces);
        finished.push(await this.#node(event, open.length, declared));
        open.push(declared);
        line = event.line;
      } else if (event.type === "close") {
        open.pop();
      }

      event = this.events.take();
      if (event) continue;
      yield finished.splice(0);
      event = await this.events.next();
    }
  }

  async #node(element: XmlOpen, depth: number, declared: PrefixMap): Promise<IncomingNode> {
    const { context } = this;
    const { line } = element;
    const attributes = new Map(element.attributes.map((it) => [this.#nameOf(it), it.value]));
    if (attributes.size < element.attributes.length)
      throw context.fault(line, `two attributes of <${element.name}> stand for one name. Keep one.`);

    const typeName = attributes.get(PRIMARY_TYPE)?.trim();
    const type = typeName ? context.name(typeName, declared) : undefined;
    const mixins = itemsOf(attributes.get(MIXIN_TYPES) ?? "").map((name) => context.name(name, declared));
    attributes.delete(PRIMARY_TYPE);
    attributes.delete(MIXIN_TYPES);

    const effective = context.types.effective({ type: type ?? UNSTRUCTURED, mixins });
    const properties: [string, Value][] = [];
    for (const [name, text] of attributes)
      properties.push([name, context.value(await this.#value(effective, name, text, line), declared)]);

    const name = this.#nameOf(element);
    return {
      depth,
      type,
      mixins,
      line,
      name: depth === 0 && name === ROOT ? "" : name,
      id: attributes.get(UUID)?.trim(),
      properties: Object.fromEntries(properties),
    };
  }

  /** An attribute is a string, unless the node's type says otherwise. */
  async #value(nodeType: EffectiveType, name: string, text: string, line: number): Promise<Value> {
    const definitions = nodeType.propertiesNamed(name);
    const isDeclared = (type: string): boolean =>
      definitions.length > 0 && definitions.every((it) => it.type === type);
    const type = TYPES.find(isDeclared) ?? "string";
    const read = async (item: string): Promise<Value> =>
      type === "binary"
        ? await this.context.binary([item], name, line)
        : this.context.scalar(item, type, name, line);

    if (definitions.length === 0 || definitions.some(({ multiple }) => !multiple)) return read(text);

    const values: Value[] = [];
    for (const item of itemsOf(text)) values.push(await read(item));
    return values;
  }

  #nameOf({ prefix, uri, local }: XmlName): string {
    const own = this.context.namespaces.prefixFor({ prefix, uri });
    return own ? `${own}:${unescapeUnits(local)}` : unescapeUnits(local);
  }
}

function itemsOf(text: string): string[] {
  return (text.match(/[^ \t\n\r]+/g) ?? []).map(unescapeUnits);
}
