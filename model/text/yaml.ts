import { isAlias, isMap, isNode, isPair, isScalar, isSeq, parseAllDocuments } from "yaml";
import type { Alias, Document, Pair, Scalar as YamlScalar, YAMLError } from "yaml";
import { messageOf, quote, type ErrorKind, type GraftwayError } from "../error.js";
import { MAX_VALUE_DEPTH } from "../limits.js";
import { toValue } from "../value-input.js";
import { isList, isObject, type Properties, type Value } from "../value.js";
import { exactNumber } from "./number.js";
import { errorAt, type NamedText } from "./position.js";

/** How many values a file's aliases may stand for, all together. */
const MAX_ALIASED_VALUES = 1_000_000;

const QUOTE_IT = "If it is text, put it in quotes.";
const NO_BREAK_SPACE = "this line has a no-break space where YAML needs a plain one. Retype its spaces.";

// Some of the library's messages repeat a piece of the file, which may be a secret.
const MESSAGES: Partial<Record<YAMLError["code"], string>> = {
  TAB_AS_INDENT: "YAML is indented with spaces, not tabs.",
  TAG_RESOLVE_FAILED: `this tag is unknown, or does not suit its value. ${QUOTE_IT}`,
  BAD_DQ_ESCAPE: "this is no YAML escape. Write a backslash as \\\\, or use single quotes.",
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation here. A value that holds ": " needs quotes.',
  MULTILINE_IMPLICIT_KEY: 'expected "key: value", with a space after the colon.',
  RESOURCE_EXHAUSTION: `this nests deeper than ${MAX_VALUE_DEPTH} levels.`,
};

/** The syntax trees of a text. Their offsets hold in the text as given. */
export function yamlSyntax(text: string): Document.Parsed[] {
  // The library's own check for repeated keys takes quadratic time.
  const options = { schema: "core", intAsBigInt: true, prettyErrors: false, uniqueKeys: false };
  return parseAllDocuments(text.replace(/\r(?!\n)/g, "\n"), options);
}

/** The one document of a YAML 1.2 text; null if there is none. */
export function parseYaml(text: string, fileName: string): Value {
  const [first, second] = readDocuments({ text, fileName });
  if (second)
    throw errorAt({ text, fileName }, second.offset, "a second document starts here. Keep one to a file.");
  return first?.value ?? null;
}

/** Every document that is not empty, for files that hold several between `---` lines. */
export function parseYamlDocuments(text: string, fileName: string): Value[] {
  return readDocuments({ text, fileName }).map(({ value }) => value);
}

function readDocuments(source: NamedText): { value: Value; offset: number }[] {
  const reader = new YamlReader(source);
  return yamlSyntax(source.text)
    .map((document) => ({ value: reader.document(document), offset: document.range[0] }))
    .filter(({ value }) => value !== null);
}

/** What copying from a web page or a chat leaves on a line, which explains its error better than the parser. */
function pastingFault(text: string, offset: number): string | undefined {
  const rest = /^.*/.exec(text.slice(offset))?.[0] ?? "";
  if (rest.startsWith("```")) return "remove the ``` lines around the YAML.";
  return /^\u00A0|[:-]\u00A0/.test(rest) ? NO_BREAK_SPACE : undefined;
}

interface Anchored {
  readonly value: Value;
  readonly size: number;
  readonly height: number;
}

class YamlReader {
  private readonly anchors = new Map<string, Anchored>();
  private values = 0;
  private aliasedValues = 0;
  private deepest = 0;

  constructor(private readonly source: NamedText) {}

  document({ errors, warnings, contents }: Document.Parsed): Value {
    const fault = errors[0] ?? warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
    if (fault) {
      const message = MESSAGES[fault.code] ?? `${fault.message.replace(/: \S.*$/s, "")}.`;
      throw errorAt(this.source, fault.pos[0], pastingFault(this.source.text, fault.pos[0]) ?? message);
    }

    this.anchors.clear();
    return this.value(contents, 0);
  }

  private value(node: unknown, depth: number): Value {
    if (isAlias(node)) return this.alias(node, depth);
    if (!isNode(node) || node.anchor === undefined) return this.content(node, depth);

    const { values, deepest } = this;
    this.anchors.delete(node.anchor);
    this.deepest = depth;
    const value = this.content(node, depth);
    this.anchors.set(node.anchor, { value, size: this.values - values, height: this.deepest - depth });
    this.deepest = Math.max(this.deepest, deepest);
    return value;
  }

  private alias(node: Alias, depth: number): Value {
    const anchored = this.anchors.get(node.source);
    if (!anchored) throw this.error(node, `this alias has no complete anchor before it. ${QUOTE_IT}`);

    this.reach(node, depth + anchored.height);
    this.values += anchored.size;
    this.aliasedValues += anchored.size;
    if (this.aliasedValues > MAX_ALIASED_VALUES) {
      throw this.error(node, `aliases expand to more than ${MAX_ALIASED_VALUES} values.`, "exhausted");
    }
    return anchored.value;
  }

  private content(node: unknown, depth: number): Value {
    this.values++;
    if (isScalar(node)) return this.scalar(node);
    if (!isSeq(node) && !isMap(node) && !isPair(node)) return null;

    this.reach(node, depth + 1);
    if (isSeq(node)) return node.items.map((item) => this.value(item, depth + 1));
    return this.object(isMap(node) ? node.items : [node], depth + 1);
  }

  private object(pairs: readonly Pair[], depth: number): Properties {
    const fields = new Map<string, Value>();
    const ownKeys = new Set<string>();
    for (const pair of pairs) {
      const key = this.key(pair.key, depth);
      const isPlain = isScalar(pair.key) && pair.key.type === "PLAIN";
      // As indentation it is valid YAML, but the key would land at the wrong level.
      if (isPlain && key.startsWith("\u00A0")) throw this.error(pair.key, NO_BREAK_SPACE);
      if (ownKeys.has(key)) throw this.error(pair.key, `the key ${quote(key)} is repeated. Keep one.`);
      ownKeys.add(key);

      const value = this.value(pair.value, depth);
      if (isPlain && key === "<<") this.merge(fields, value, pair.key);
      else fields.set(key, value);
    }
    return Object.fromEntries(fields);
  }

  private merge(fields: Map<string, Value>, merged: Value, place: unknown): void {
    for (const mapping of isList(merged) ? merged : [merged]) {
      if (!isObject(mapping)) throw this.error(place, "<< merges a mapping, or a list of them.");
      for (const [key, value] of Object.entries(mapping)) {
        if (!fields.has(key)) fields.set(key, value);
      }
    }
  }

  /** A key is its text as written: `1.0` and `1` are two keys. */
  private key(node: unknown, depth: number): string {
    const value = this.value(node, depth);
    if (typeof value === "string") return value;
    if (isScalar(node) && node.source !== undefined) return node.source;
    throw this.error(node, `a key must be text, not a list or a mapping. ${QUOTE_IT}`);
  }

  private scalar(node: YamlScalar): Value {
    const { value, source = "", tag } = node;
    // Long text counts for more, or a few aliases of it could fill the memory of whoever prints them.
    this.values += source.length >> 6;

    if (typeof value === "number" || typeof value === "bigint") {
      // A postcode or an id, whose zeros would be lost.
      if (tag === undefined && /^[+-]?0\d/.test(source)) return source;
      if (/^[+-]?\.?\d[\d.eE+-]*$/.test(source)) return exactNumber(source);
      return typeof value === "bigint" ? exactNumber(String(value)) : value;
    }

    try {
      return toValue(typeof value === "symbol" ? source : value);
    } catch (error) {
      throw this.error(node, messageOf(error));
    }
  }

  private reach(node: unknown, depth: number): void {
    if (depth > MAX_VALUE_DEPTH) {
      throw this.error(node, `this nests deeper than ${MAX_VALUE_DEPTH} levels.`, "exhausted");
    }
    this.deepest = Math.max(this.deepest, depth);
  }

  private error(node: unknown, message: string, kind?: ErrorKind): GraftwayError {
    return errorAt(this.source, isNode(node) ? (node.range?.[0] ?? 0) : 0, message, kind);
  }
}
