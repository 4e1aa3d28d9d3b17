import { type SaxesAttributeNSIncomplete, SaxesParser, type SaxesTagNS } from "saxes";
import { type ErrorKind, GraftwayError, messageOf } from "../error.js";
import { type DecodeOptions, decodeTextStream } from "../text/decode.js";
import { declareEntities } from "./entities.js";
import type { XmlAttribute, XmlEvent, XmlOpen } from "./events.js";

const MAX_XML_DEPTH = 512;
/** Characters from one tag to the next, since the parser holds them all. */
const MAX_XML_TOKEN_LENGTH = 128 * 2 ** 20;

const XMLNS = "http://www.w3.org/2000/xmlns/";
const NO_NAMESPACES = {};
const SLICE_LENGTH = 16_384;
/** The states in which saxes gathers character data: plain, and in CDATA. */
const TEXT_STATES: readonly unknown[] = [13, 20];

export interface XmlOptions extends DecodeOptions {
  readonly maxDepth?: number;
  readonly maxTokenLength?: number;
  /** Give a long text as several events, so that it is never held whole and may have any length. */
  readonly textInPieces?: boolean;
}

/** The events of a well-formed XML document, as its bytes arrive. A fault is thrown with its line and column. */
export async function* readXml(
  bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  options: XmlOptions = {},
): AsyncGenerator<XmlEvent, void, undefined> {
  for await (const events of readXmlBatches(bytes, options)) yield* events;
}

/** As `readXml`, some hundred events at a time. */
export async function* readXmlBatches(
  bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  options: XmlOptions = {},
): AsyncGenerator<XmlEvent[], void, undefined> {
  const parser = new EventParser(options);
  for await (const text of decodeTextStream(bytes, options)) {
    // In slices, so that one large chunk does not become all its events at once.
    for (let start = 0; start < text.length; start += SLICE_LENGTH)
      yield parser.read(text.slice(start, start + SLICE_LENGTH));
  }
  parser.end();
}

class EventParser {
  readonly #saxes = new SaxesParser({ xmlns: true });
  #events: XmlEvent[] = [];
  #attributes: SaxesAttributeNSIncomplete[] = [];
  #text = "";
  #depth = 0;
  #sinceTag = 0;
  #ending = false;

  constructor(private readonly options: XmlOptions) {
    const saxes = this.#saxes;
    saxes.on("text", (text) => (this.#text += text));
    saxes.on("cdata", (text) => (this.#text += text));
    // saxes gives a tag's attributes as a dictionary, which is slow to list.
    saxes.on("attribute", (attribute) => this.#attributes.push(attribute));
    saxes.on("opentag", (tag) => this.open(tag));
    saxes.on("closetag", (tag) => this.close(tag));
    saxes.on("doctype", (text) => declareEntities(text, saxes.ENTITIES, this.fail.bind(this)));
    // With a seventh handler V8 would turn the parser into a slow dictionary, so `feed` catches its errors instead.
  }

  read(text: string): XmlEvent[] {
    const limit = this.options.maxTokenLength ?? MAX_XML_TOKEN_LENGTH;
    this.#events = [];
    this.#sinceTag += text.length;
    this.feed(text);
    if (this.options.textInPieces) this.passText();
    if (this.#sinceTag > limit) this.fail(`one text or tag is longer than ${limit} characters.`, "exhausted");
    return this.#events;
  }

  end(): void {
    this.#ending = true;
    this.feed(null);
  }

  /** Null ends the document. */
  private feed(text: string | null): void {
    try {
      this.#saxes.write(text);
    } catch (error) {
      if (error instanceof GraftwayError) throw error;
      this.fail(this.explain(messageOf(error).replace(/^\d+:\d+: /, "")));
    }
  }

  /** saxes keeps a text to itself until the next tag, and has no public way to ask for it sooner. */
  private passText(): void {
    const saxes: object = this.#saxes;
    const gathered: unknown = Reflect.get(saxes, "text");
    if (this.#depth === 0 || typeof gathered !== "string") return;
    if (!TEXT_STATES.includes(Reflect.get(saxes, "state"))) return;

    Reflect.set(saxes, "text", "");
    if (this.#text || gathered) this.#events.push({ type: "text", text: this.#text + gathered });
    this.#text = "";
    this.#sinceTag = 0;
  }

  private open({ name, prefix, local, uri, ns, attributes }: SaxesTagNS): void {
    const limit = this.options.maxDepth ?? MAX_XML_DEPTH;
    if (this.#depth >= limit) this.fail(`elements nest deeper than ${limit} levels.`, "exhausted");

    const { line, column } = this.#saxes;
    const own: XmlAttribute[] = [];
    for (const { name } of this.#attributes) {
      const attribute = attributes[name];
      if (attribute && attribute.uri !== XMLNS) own.push(attribute);
    }
    const declares = own.length < this.#attributes.length;
    this.#attributes = [];

    const event: XmlOpen = {
      type: "open",
      name,
      prefix,
      local,
      uri,
      attributes: own,
      namespaces: declares ? ns : NO_NAMESPACES,
      line,
      column,
    };
    this.emit(event);
    this.#depth += 1;
  }

  private close({ name, prefix, local, uri }: SaxesTagNS): void {
    this.emit({ type: "close", name, prefix, local, uri });
    this.#depth -= 1;
  }

  private emit(tag: XmlEvent): void {
    if (this.#text !== "" && this.#depth > 0) this.#events.push({ type: "text", text: this.#text });
    this.#events.push(tag);
    this.#text = "";
    this.#sinceTag = 0;
  }

  private explain(fault: string): string {
    const sentence = fault.endsWith(".") ? fault : `${fault}.`;
    if (this.#ending && this.#depth > 0)
      return `${sentence} The file is cut short, or has a "&" that should be &amp;.`;
    if (fault.includes("entity"))
      return `${sentence} Write "&" as &amp;, and other characters as themselves.`;
    return sentence;
  }

  private fail(message: string, kind: ErrorKind = "invalid"): never {
    const { line } = this.#saxes;
    const column = Math.max(this.#saxes.column, 1);
    const { fileName } = this.options;
    const place = fileName === undefined ? `Line ${line}, column ${column}` : `${fileName}:${line}:${column}`;
    throw new GraftwayError(kind, `${place}: ${message}`, {
      metadata: { line: String(line), column: String(column) },
    });
  }
}
