import { isUtf8 } from "node:buffer";
import type { TargetType } from "../../../../model/convert.js";
import { quote } from "../../../../model/error.js";
import type { Value } from "../../../../model/value.js";
import type { XmlCursor } from "../../../../model/xml/cursor.js";
import { attributeOf, type XmlOpen } from "../../../../model/xml/events.js";
import type { ImportContext } from "./import-context.js";
import { JsonScanner } from "./json-scanner.js";
import { readJsonValue } from "./json-values.js";
import { JCR_TYPES } from "./scalars.js";
import { GRAFTWAY, SV, XSI } from "./xml-names.js";

const TYPES = new Map<string, TargetType>([...JCR_TYPES].map(([type, name]) => [name.toLowerCase(), type]));
// ModeShape's own kind of reference, which it does not track.
TYPES.set("simplereference", "weakReference").set("undefined", "string");

/** Gathers the values of one `<sv:property>`. */
export class SystemProperty {
  readonly #type: TargetType;
  readonly #isJson: boolean;
  readonly #values: Value[] = [];

  /** With `isText`, the declared type is ignored. */
  constructor(
    readonly element: XmlOpen,
    readonly name: string,
    isText: boolean,
    private readonly context: ImportContext,
  ) {
    const typeName = attributeOf(element, "type", SV) ?? "String";
    const type = isText ? "string" : TYPES.get(typeName.trim().toLowerCase());
    if (!type) {
      const known = [...JCR_TYPES.values()].join(", ");
      throw context.fault(element.line, `${quote(typeName)} is not a property type. Use one of ${known}.`);
    }
    this.#type = type;
    this.#isJson = attributeOf(element, "json", GRAFTWAY) === "true";
    context.hold(name.length, element.line);
  }

  get value(): Value {
    const multiple = attributeOf(this.element, "multiple", SV);
    const isMultiple = multiple !== undefined && /^\s*(true|1)\s*$/i.test(multiple);
    return isMultiple || this.#values.length !== 1 ? this.#values : (this.#values[0] ?? null);
  }

  /** Whether a `<sv:value>` needs `addEncoded`, rather than `addText`. */
  isEncoded(element: XmlOpen): boolean {
    return this.#isJson || this.#type === "binary" || isBase64(element);
  }

  addText(text: string, line: number): void {
    this.#values.push(this.context.scalar(text, this.#type, this.name, line));
  }

  /** Reads a value as a stream, up to and with its end tag. */
  async addEncoded(element: XmlOpen, events: XmlCursor): Promise<void> {
    const { context, name } = this;
    const { line } = element;
    const text = textIn(element, events, context);

    if (this.#isJson) {
      const json = new JsonScanner(text, context, line);
      this.#values.push(await readJsonValue(json, name));
      await json.end();
    } else if (this.#type === "binary") {
      this.#values.push(await context.binary(text, name, line));
    } else {
      this.addText(await this.#fromBase64(text, line), line);
    }
  }

  async #fromBase64(base64: AsyncIterable<string>, line: number): Promise<string> {
    const { context, name } = this;
    const chunks: Uint8Array[] = [];
    context.hold(0, line);
    for await (const chunk of context.bytes(base64, name, line)) {
      context.hold(chunk.length, line);
      chunks.push(chunk);
    }

    const bytes = Buffer.concat(chunks);
    if (!isUtf8(bytes)) throw context.fault(line, `${quote(name)} is not UTF-8. Give it the type Binary.`);
    return bytes.toString();
  }
}

export function holdsOnlyText(value: XmlOpen, inside: XmlOpen, context: ImportContext): Error {
  return context.fault(inside.line, `<${value.name}> holds only text. Write "<" as &lt;.`);
}

function isBase64(element: XmlOpen): boolean {
  return attributeOf(element, "type", XSI)?.endsWith("base64Binary") === true;
}

async function* textIn(element: XmlOpen, events: XmlCursor, context: ImportContext): AsyncGenerator<string> {
  for (let event = await events.next(); event && event.type !== "close"; event = await events.next()) {
    if (event.type === "open") throw holdsOnlyText(element, event, context);
    yield event.text;
  }
}
