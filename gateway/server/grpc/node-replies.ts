import { GraftwayError } from "../../../model/error.js";
import type { Node } from "../../../model/node.js";
import { patchProperties } from "../../../model/value.js";
import { sizeOfNode, sizeOfValue } from "../../../model/value-size.js";
import { encodeWith } from "../../../proto/convert/encode.js";
import { errorToWire } from "../../../proto/convert/error.js";
import { cacheStatusToWire, type NodeGaps, nodeToWire } from "../../../proto/convert/node.js";
import { CacheStatus as WireStatus, Node as WireNode } from "../../../proto/gen/graftway/v1/node.js";
import {
  ListChildrenResponse,
  NodeResult,
  ReadBinaryResponse,
} from "../../../proto/gen/graftway/v1/node_service.js";
import type { PropertyContent } from "../../tree/federation/content.js";
import type { ShownNode } from "../../tree/federation/shown-node.js";
import type { ChildPage, FoundNode } from "../../tree/federation/tree.js";

// These replies are assembled from cached bytes, which works because protobuf fields may be concatenated. Each node
// is encoded once, as the reply to a GetNode that hits the cache (a "hit" below): the node in field 1, and then two
// bytes of cache status. Every other reply also has its nodes in field 1, so it copies a hit and changes the status.

/** What a gRPC client takes by default, less room for the rest of a reply. */
const MAX_REPLY = 4 * 2 ** 20 - 2 ** 16;
const FIELD_1 = 0x0a;
const GET_NODE_CACHE = 0x10;
const NODE_RESULT_CACHE = 0x18;
const STATUS_BYTES = 2;
const MAX_HEADER_BYTES = 6;

export function getNodeReply({ node, cache }: FoundNode, isWhole: boolean): Buffer {
  const hit = hitWithin(node, isWhole ? Infinity : MAX_REPLY);
  if (cache === "hit") return hit;

  const reply = Buffer.from(hit);
  reply[reply.length - 1] = cacheStatusToWire(cache);
  return reply;
}

/** Nodes that would take the reply past the limit arrive without their largest properties. */
export function batchReply(results: readonly (FoundNode | GraftwayError)[]): Buffer {
  let room = MAX_REPLY - results.length * 1024;
  const items = results.map((result) => {
    if (result instanceof GraftwayError) {
      const outcome = { $case: "error", value: errorToWire(result) } as const;
      return {
        bytes: NodeResult.encode({ outcome, cache: WireStatus.UNSPECIFIED }).finish(),
        cache: undefined,
      };
    }
    const bytes = hitWithin(result.node, Math.max(room, 0) + 1024);
    room -= bytes.length - 1024;
    return { bytes, cache: result.cache };
  });

  const reply = Buffer.allocUnsafe(
    items.reduce((sum, { bytes }) => sum + MAX_HEADER_BYTES + bytes.length, 0),
  );
  let at = 0;
  for (const { bytes, cache } of items) {
    at = writeHeader(reply, at, bytes.length);
    reply.set(bytes, at);
    at += bytes.length;
    if (!cache) continue;

    reply[at - STATUS_BYTES] = NODE_RESULT_CACHE;
    reply[at - 1] = cacheStatusToWire(cache);
  }
  return reply.subarray(0, at);
}

export function listReply({ children, nextPageToken = "", cache }: ChildPage): Buffer {
  const fields = children.map(({ node, isPlaceholder }) => {
    const hit = isPlaceholder ? hitOf(node, { placeholder: true }) : hitWithin(node, MAX_REPLY);
    return hit.subarray(0, -STATUS_BYTES);
  });
  const rest = ListChildrenResponse.encode({
    nodes: [],
    nextPageToken,
    cache: cacheStatusToWire(cache),
  }).finish();
  return Buffer.concat([...fields, rest]);
}

/** A piece of a download. The generated encoder would copy the data three times, and this copies it once. */
export function bytesReply(data: Uint8Array, described: PropertyContent | undefined): Buffer {
  const head = encodeWith((writer) => {
    if (described) ReadBinaryResponse.encode(descriptionOf(described), writer);
    writer.uint32(FIELD_1).uint32(data.length);
  });
  return Buffer.concat([head, data]);
}

const NO_DATA = Buffer.alloc(0);

function descriptionOf({ node, size, isSizeKnown, mimeType = "" }: PropertyContent): ReadBinaryResponse {
  return { data: NO_DATA, size: isSizeKnown ? BigInt(size) : undefined, mimeType, etag: node.etag };
}

function hitWithin(node: ShownNode, room: number): Buffer {
  const hit = node.encodedBy(hitOf);
  if (hit.length <= room) return hit;

  const omittedProperties = largestOf(node, sizeOfNode(node) - room);
  const shown: Node = node;
  return hitOf(
    { ...shown, properties: patchProperties(node.properties, {}, omittedProperties) },
    { omittedProperties },
  );
}

/** The largest properties, as few as together have `excess` bytes. */
function largestOf(node: Node, excess: number): string[] {
  const sizes = Object.entries(node.properties).map(([name, value]) => ({ name, size: sizeOfValue(value) }));
  const names: string[] = [];

  let left = excess;
  for (const { name, size } of sizes.sort((a, b) => b.size - a.size)) {
    if (left <= 0) break;
    names.push(name);
    left -= size;
  }
  return names;
}

function hitOf(node: Node, gaps?: Partial<NodeGaps>): Buffer {
  const message = nodeToWire(gaps ? { ...node, ...gaps } : node);
  return encodeWith((writer) => {
    WireNode.encode(message, writer.uint32(FIELD_1).fork()).join();
    writer.uint32(GET_NODE_CACHE).int32(WireStatus.HIT);
  });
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
