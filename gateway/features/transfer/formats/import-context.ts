import type { Binary } from "../../../../model/binary.js";
import type { TargetType } from "../../../../model/convert.js";
import { type ErrorKind, GraftwayError, quote } from "../../../../model/error.js";
import { splitName } from "../../../../model/name.js";
import { Scalar } from "../../../../model/scalar.js";
import type { DecodeOptions } from "../../../../model/text/decode.js";
import { mapLeaves, propertyOf, setField, type Value } from "../../../../model/value.js";
import { UUID } from "../../../base/references.js";
import type { Binaries } from "../../../storage/binaries/binaries.js";
import { NamespaceAdoption } from "../../types/namespaces.js";
import type { TypeSet } from "../../types/type-set.js";
import { type Base64Text, fromBase64 } from "./base64.js";
import type { IncomingNode } from "./format.js";
import { parseScalar } from "./scalars.js";
import { GRAFTWAY } from "./xml-names.js";

/** Characters of one node's properties, without streamed binaries. A node is held whole. */
const MAX_NODE_LENGTH = 128 * 2 ** 20;
/** What each value counts towards that limit, apart from its text. */
const VALUE_WEIGHT = 32;

/** The namespaces that a file declares at some point: prefix to URI. */
export type PrefixMap = ReadonlyMap<string, string>;

/** What the readers of all views need while they read one file. */
export class ImportContext {
  readonly namespaces: NamespaceAdoption;
  readonly warnings: string[] = [];
  readonly decoding: DecodeOptions;
  #held = 0;

  constructor(
    private readonly binaries: Binaries,
    readonly types: TypeSet,
    { fileName, encoding }: Pick<DecodeOptions, "fileName" | "encoding">,
  ) {
    this.namespaces = new NamespaceAdoption(types.namespaces);
    const onAssumed = (assumed: string): void => {
      this.warnings.push(
        `The file is not UTF-8, and was read as ${assumed}. If that is wrong, name its encoding.`,
      );
    };
    this.decoding = { fileName, encoding, onAssumed };
  }

  fault(line: number, message: string, kind: ErrorKind = "invalid"): GraftwayError {
    const { fileName } = this.decoding;
    const place = fileName === undefined ? `Line ${line}` : `${fileName}:${line}`;
    return new GraftwayError(kind, `${place}: ${message}`, { metadata: { line: String(line) } });
  }

  /** An error about a node or a value, with the line on which it stands. */
  placed(error: unknown, line: number, subject = ""): unknown {
    if (!(error instanceof GraftwayError) || error.metadata.line !== undefined) return error;

    const { message, metadata } = this.fault(line, subject + error.message);
    return new GraftwayError(error.kind, message, {
      reason: error.reason,
      metadata: { ...error.metadata, ...metadata },
    });
  }

  /** Counts text that stays in memory until `release`. */
  hold(length: number, line: number): void {
    this.#held += length + VALUE_WEIGHT;
    if (this.#held <= MAX_NODE_LENGTH) return;
    const message = `one node's properties may have ${MAX_NODE_LENGTH} characters. Store large content as a binary.`;
    throw this.fault(line, message, "exhausted");
  }

  release(): void {
    this.#held = 0;
  }

  scalar(text: string, type: TargetType, property: string, line: number): Value {
    try {
      return parseScalar(text, type);
    } catch (error) {
      throw this.placed(error, line, `in ${quote(property)}: `);
    }
  }

  bytes(base64: Base64Text, property: string, line: number): AsyncIterable<Uint8Array> {
    return fromBase64(base64, () => this.fault(line, `the value of ${quote(property)} is not valid base64.`));
  }

  /** Stores bytes as they arrive. */
  async binary(base64: Base64Text, property: string, line: number): Promise<Binary> {
    const binary = await this.binaries.put(this.bytes(base64, property, line));
    this.hold(binary.data?.length ?? 0, line);
    return binary;
  }

  /** A name with the prefix that its namespace has here. One whose prefix the file does not declare stays as it is. */
  name(name: string, declared: PrefixMap): string {
    if (!name.includes(":")) return name;

    const { prefix, uri, local } = splitName(name, declared);
    return !uri || uri === GRAFTWAY ? name : `${this.namespaces.prefixFor({ prefix, uri })}:${local}`;
  }

  /** Applies `name` to the names and paths within a value. */
  value(value: Value, declared: PrefixMap): Value {
    return mapLeaves(value, (leaf) => {
      if (!(leaf instanceof Scalar) || (leaf.type !== "name" && leaf.type !== "path")) return leaf;
      const names = leaf.text.split("/").map((name) => this.name(name, declared));
      return new Scalar(leaf.type, names.join("/"));
    });
  }

  /** Applies `name` throughout a node. A node without an id takes its `jcr:uuid` as one. */
  node(node: IncomingNode, declared: PrefixMap): IncomingNode {
    const named = (name: string): string => this.name(name, declared);
    const properties: Record<string, Value> = {};
    for (const [name, value] of Object.entries(node.properties))
      setField(properties, named(name), typeof value === "object" ? this.value(value, declared) : value);

    const uuid = propertyOf(properties, UUID);
    return {
      depth: node.depth,
      name: named(node.name),
      type: node.type ? named(node.type) : undefined,
      mixins: node.mixins.map(named),
      id: node.id ?? (typeof uuid === "string" ? uuid.trim() : undefined),
      properties,
      line: node.line,
    };
  }
}

/** The namespaces in force inside an element. */
export function declaredIn(outer: PrefixMap, own: Readonly<Record<string, string>>): PrefixMap {
  const entries = Object.entries(own);
  return entries.length === 0 ? outer : new Map([...outer, ...entries]);
}
