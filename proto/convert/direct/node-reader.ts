import { atOnce } from "../../../model/async/steps.js";
import { GraftwayError } from "../../../model/error.js";
import type { CacheStatus } from "../../../model/node.js";
import type { Value } from "../../../model/value.js";
import type { CacheStatus as WireStatus } from "../../gen/graftway/v1/node.js";
import { NodeResult } from "../../gen/graftway/v1/node_service.js";
import { errorFromWire } from "../error.js";
import { cacheStatusFromWire } from "../node.js";
import { FieldReader, readEach } from "./field-reader.js";
import { NODE, REPLY } from "./tags.js";
import { readProperties } from "./value-reader.js";

/** A node as the TypeScript client hands it out. */
export interface ReceivedNode {
  key: string;
  path: string;
  name: string;
  parentKey: string;
  primaryType: string;
  mixinTypes: string[];
  etag: string;
  properties: Record<string, Value>;
  omittedProperties: string[];
  placeholder: boolean;
  leaf: boolean;
  cache: CacheStatus;
}

export interface NodesReply<Rest> {
  readonly nodes: ReceivedNode[];
  /** The message without its nodes. */
  readonly rest: Rest;
}

type Reply = object & { readonly cache?: WireStatus };

/** The generated code of a message that has one node, or many, in field 1. */
interface ReplyType<Rest> {
  decode(bytes: Uint8Array): Rest;
}

/** Each node gets the reply's `cache` status, or "miss" if it has none. */
export function decodeNodes<Rest extends Reply>(
  type: ReplyType<Rest>,
  bytes: Buffer,
  isExact = false,
): NodesReply<Rest> {
  return readNodes(type, new FieldReader(bytes, isExact), bytes.length);
}

/** Decodes all of a reply but its nodes, which it passes over at little cost. */
export function decodeRest<Rest>(type: ReplyType<Rest>, bytes: Buffer): Rest {
  const reader = new FieldReader(bytes);
  return type.decode(readEach(reader, bytes.length, REPLY.nodes, () => reader.skip(REPLY.nodes)));
}

/** Decodes a reply that must have a node. */
export function decodeNode(type: ReplyType<Reply>, bytes: Buffer, isExact = false): ReceivedNode {
  return onlyNode(decodeNodes(type, bytes, isExact).nodes);
}

/** Decodes a serialized BatchGetNodesResponse. */
export function decodeNodeResults(bytes: Buffer, isExact = false): (ReceivedNode | GraftwayError)[] {
  const reader = new FieldReader(bytes, isExact);
  const results: (ReceivedNode | GraftwayError)[] = [];
  readEach(reader, bytes.length, REPLY.results, () => {
    const { nodes, rest } = readNodes(NodeResult, reader, reader.enter());
    results.push(rest.outcome?.$case === "error" ? errorFromWire(rest.outcome.value) : onlyNode(nodes));
  });
  return results;
}

function readNodes<Rest extends Reply>(
  type: ReplyType<Rest>,
  reader: FieldReader,
  end: number,
): NodesReply<Rest> {
  const nodes: ReceivedNode[] = [];
  const rest = type.decode(readEach(reader, end, REPLY.nodes, () => nodes.push(readNode(reader))));

  if (rest.cache !== undefined) {
    const cache = cacheStatusFromWire(rest.cache);
    for (const node of nodes) node.cache = cache;
  }
  return { nodes, rest };
}

function onlyNode(nodes: readonly ReceivedNode[]): ReceivedNode {
  const node = nodes.at(-1);
  if (node) return node;
  throw new GraftwayError("internal", "The gateway's reply has no node.");
}

function readNode(reader: FieldReader): ReceivedNode {
  const end = reader.enter();
  const node: ReceivedNode = {
    key: "",
    path: "",
    name: "",
    parentKey: "",
    primaryType: "",
    mixinTypes: [],
    etag: "",
    properties: {},
    omittedProperties: [],
    placeholder: false,
    leaf: false,
    cache: "miss",
  };

  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === NODE.key) node.key = reader.text();
    else if (tag === NODE.path) node.path = reader.text();
    else if (tag === NODE.name) node.name = reader.text();
    else if (tag === NODE.parentKey) node.parentKey = reader.text();
    else if (tag === NODE.primaryType) node.primaryType = reader.name();
    else if (tag === NODE.etag) node.etag = reader.text();
    else if (tag === NODE.properties) atOnce(readProperties(reader, tag, end, node.properties));
    else if (tag === NODE.leaf) node.leaf = reader.boolean();
    else if (tag === NODE.mixinTypes) node.mixinTypes.push(reader.name());
    else if (tag === NODE.omittedProperties) node.omittedProperties.push(reader.text());
    else if (tag === NODE.placeholder) node.placeholder = reader.boolean();
    else reader.skip(tag);
  }
  return node;
}
