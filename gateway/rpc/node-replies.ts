import { GraftwayError } from "../../model/error.js";
import type { CacheStatus, Node } from "../../model/node.js";
import { patchProperties } from "../../model/value.js";
import { sizeOfNode, sizeOfValue } from "../../model/value-size.js";
import { errorToWire } from "../../proto/convert/error.js";
import { cacheStatusToWire, nodeToWire } from "../../proto/convert/node.js";
import { CacheStatus as WireStatus, Node as WireNode } from "../../proto/gen/graftway/v1/node.js";
import { ListChildrenResponse, NodeResult } from "../../proto/gen/graftway/v1/node_service.js";
import type { ChildPage, Found } from "../federation/tree.js";

// Protobuf messages may be concatenated field by field. So a node is encoded once, as field 1, which is where
// all of these replies keep it, and its bytes live as long as the cache keeps the node.

/** What a gRPC client takes by default, less room for the rest of a reply. */
const MAX_REPLY = 4 * 2 ** 20 - 2 ** 16;
const FIELD_1 = 0x0a;
const GET_NODE_CACHE = 0x10;
const NODE_RESULT_CACHE = 0x18;

const encoded = new WeakMap<Node, Buffer>();

export function getNodeReply({ node, cache }: Found, isWhole: boolean): Buffer {
  const field = nodeField(node, isWhole ? Infinity : MAX_REPLY);
  const reply = Buffer.allocUnsafe(field.length + 2);
  writeStatus(reply, field.copy(reply), GET_NODE_CACHE, cache);
  return reply;
}

/** Nodes that would take the reply past the limit arrive without their largest properties. */
export function batchReply(results: readonly (Found | GraftwayError)[]): Buffer {
  let room = MAX_REPLY - results.length * 1024;
  const items = results.map((result) => {
    if (result instanceof GraftwayError) {
      const outcome = { $case: "error", value: errorToWire(result) } as const;
      return {
        bytes: NodeResult.encode({ outcome, cache: WireStatus.UNSPECIFIED }).finish(),
        cache: undefined,
      };
    }
    const bytes = nodeField(result.node, Math.max(room, 0) + 1024);
    room -= bytes.length - 1024;
    return { bytes, cache: result.cache };
  });

  const reply = Buffer.allocUnsafe(items.reduce((sum, { bytes }) => sum + bytes.length + 8, 0));
  let at = 0;
  for (const { bytes, cache } of items) {
    at = writeHeader(reply, at, bytes.length + (cache ? 2 : 0));
    reply.set(bytes, at);
    at += bytes.length;
    if (cache) at = writeStatus(reply, at, NODE_RESULT_CACHE, cache);
  }
  return reply.subarray(0, at);
}

export function listReply({ children, nextPageToken = "", cache }: ChildPage): Buffer {
  const fields = children.map(({ node, isPlaceholder }) =>
    isPlaceholder ? asField({ ...nodeToWire(node), placeholder: true }) : nodeField(node, MAX_REPLY),
  );
  const rest = ListChildrenResponse.encode({
    nodes: [],
    nextPageToken,
    cache: cacheStatusToWire(cache),
  }).finish();
  return Buffer.concat([...fields, rest]);
}

function nodeField(node: Node, room: number): Buffer {
  let field = encoded.get(node);
  if (!field) encoded.set(node, (field = asField(nodeToWire(node))));
  return field.length <= room ? field : asField(withoutLargest(node, room));
}

function withoutLargest(node: Node, room: number): WireNode {
  const sizes = Object.entries(node.properties).map(([name, value]) => ({ name, size: sizeOfValue(value) }));
  const omittedProperties: string[] = [];

  let excess = sizeOfNode(node) - room;
  for (const { name, size } of sizes.sort((a, b) => b.size - a.size)) {
    if (excess <= 0) break;
    omittedProperties.push(name);
    excess -= size;
  }
  return nodeToWire({
    ...node,
    properties: patchProperties(node.properties, {}, omittedProperties),
    omittedProperties,
  });
}

function asField(node: WireNode): Buffer {
  const bytes = WireNode.encode(node).finish();
  // Not from Node's shared pool, where one cached node would keep a whole slab alive.
  const field = Buffer.allocUnsafeSlow(bytes.length + 6);
  const at = writeHeader(field, 0, bytes.length);
  field.set(bytes, at);
  return field.subarray(0, at + bytes.length);
}

/** Writes the tag of field 1 and a length. Returns the offset after them. */
function writeHeader(target: Buffer, offset: number, length: number): number {
  let at = offset;
  target[at++] = FIELD_1;
  for (let rest = length; ; rest >>>= 7) {
    target[at++] = rest > 0x7f ? (rest & 0x7f) | 0x80 : rest;
    if (rest <= 0x7f) return at;
  }
}

function writeStatus(target: Buffer, offset: number, tag: number, cache: CacheStatus): number {
  target[offset] = tag;
  target[offset + 1] = cacheStatusToWire(cache);
  return offset + 2;
}
