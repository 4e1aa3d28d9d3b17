import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { paced, type Steps } from "../../../model/async/steps.js";
import { GraftwayError } from "../../../model/error.js";
import type { CacheStatus } from "../../../model/node.js";
import { FieldWriter } from "../../../proto/convert/direct/field-writer.js";
import { writeNode, writeNodeWithin } from "../../../proto/convert/direct/node-writer.js";
import {
  GET_NODE_RESPONSE,
  NODE_RESULT,
  READ_BINARY_RESPONSE,
  REPLY,
} from "../../../proto/convert/direct/tags.js";
import { errorToWire } from "../../../proto/convert/error.js";
import { cacheStatusToWire } from "../../../proto/convert/node.js";
import { CacheStatus as WireStatus } from "../../../proto/gen/graftway/v1/node.js";
import {
  ListChildrenResponse,
  NodeResult,
  WalkResponse,
} from "../../../proto/gen/graftway/v1/node_service.js";
import type { Call } from "../../base/call.js";
import type { PropertyContent } from "../../tree/federation/content.js";
import type { ListedChild } from "../../tree/federation/listed-page.js";
import type { ShownNode } from "../../tree/federation/shown-node.js";
import type { ChildPage, FoundNode } from "../../tree/federation/tree.js";
import type { WalkBatch } from "../../tree/federation/walk.js";
import { MAX_PIECE, piecesOf } from "./bytes.js";

// A node that is read from the cache keeps its bytes, as the whole reply to a GetNode that hits the cache: the node in
// field 1, and then two bytes of cache status. Every other reply also has its nodes in field 1, and protobuf fields may
// be concatenated, so it copies those bytes without the status. A node that came from the source may never be read
// again, so it is written straight into its reply and keeps nothing.

/** What a gRPC client takes by default, less room for the rest of a reply. */
export const MAX_REPLY = 4 * 2 ** 20 - 2 ** 16;
const STATUS_BYTES = 2;
const HIT = Buffer.of(GET_NODE_RESPONSE.cache, WireStatus.HIT);
/** What each item of a batch may take, however large the items before it were. */
const ROOM_PER_ITEM = 1024;
/** A node that is cut still names what it lacks, so nodes with very many properties can pass any room. */
const MAX_BATCH_REPLY = 64 * 2 ** 20;
const BATCH_FULL = new GraftwayError(
  "exhausted",
  "The reply to this batch has reached 64 MiB. Ask for this node by itself.",
);
/** A first guess, which saves a reply's buffer most of its growing. */
const USUAL_NODE_BYTES = 512;

export function getNodeReply(found: FoundNode, isWhole: boolean, call: Call): Awaitable<Buffer> {
  const { encoded } = found.node;
  const room = isWhole ? Infinity : MAX_REPLY;
  if (encoded && found.cache === "hit" && encoded.length <= room) return encoded;

  return paced(encodeFoundNode(found, room), call);
}

/** Nodes that would take the reply past the limit arrive without their largest properties. */
export function* batchReply(results: readonly (FoundNode | GraftwayError)[]): Steps<Buffer> {
  const writer = new FieldWriter(results.length * USUAL_NODE_BYTES);
  let spare = MAX_REPLY - results.length * ROOM_PER_ITEM;

  for (const found of results) {
    const result = writer.length > MAX_BATCH_REPLY && !(found instanceof GraftwayError) ? BATCH_FULL : found;
    const start = writer.open(REPLY.results);
    if (result instanceof GraftwayError) {
      const outcome = { $case: "error", value: errorToWire(result) } as const;
      writer.append(NodeResult.encode({ outcome, cache: WireStatus.UNSPECIFIED }).finish());
    } else {
      const { node, cache } = result;
      const room = Math.max(spare, 0) + ROOM_PER_ITEM;
      if (!copyKeptBytes(writer, node, room)) yield* encodeNode(writer, node, cache, room);
      writer.integer(NODE_RESULT.cache, cacheStatusToWire(cache));
    }
    writer.close(start);
    spare -= writer.length - start - ROOM_PER_ITEM;
  }
  return writer.bytes();
}

export function* listReply({ children, nextPageToken = "", cache }: ChildPage): Steps<Buffer> {
  const writer = new FieldWriter(children.length * USUAL_NODE_BYTES);
  yield* writeChildren(writer, children, cache);

  const rest = { nodes: [], nextPageToken, cache: cacheStatusToWire(cache) };
  writer.append(ListChildrenResponse.encode(rest).finish());
  return writer.bytes();
}

export function* walkReply(
  { nodes, lastChildren, cache, gap }: WalkBatch,
  mayAbbreviate: boolean,
): Steps<Buffer> {
  const writer = new FieldWriter(nodes.length * USUAL_NODE_BYTES);
  yield* writeChildren(writer, nodes, cache, mayAbbreviate);

  const unreadable = gap && { path: gap.path.toString(), error: errorToWire(gap.error) };
  const rest = { nodes: [], lastChildren, cache: cacheStatusToWire(cache), unreadable };
  writer.append(WalkResponse.encode(rest).finish());
  return writer.bytes();
}

/** Writes nodes as the repeated field 1 of a reply. */
function* writeChildren(
  writer: FieldWriter,
  children: readonly ListedChild[],
  cache: CacheStatus,
  mayAbbreviate = false,
): Steps {
  let previous: ListedChild | undefined;
  for (const child of children) {
    const abbreviated = mayAbbreviate && previous && child.abbreviatedAfter?.(previous);
    previous = child;

    if (abbreviated) yield* writeNodeWithin(writer, abbreviated, MAX_REPLY);
    else if (child.isPlaceholder) yield* writeNode(writer, child.node, { placeholder: true });
    else if (!copyKeptBytes(writer, child.node, MAX_REPLY))
      yield* encodeNode(writer, child.node, cache, MAX_REPLY);
  }
}

/** The messages of a download, or its only message if the bytes are at hand and fit in one. */
export function contentReplies(content: PropertyContent): Buffer | AsyncIterable<Buffer> {
  const { bytes } = content;
  const isOnePiece = !(Symbol.asyncIterator in bytes) && bytes[0].length <= MAX_PIECE;
  return isOnePiece ? bytesReply(bytes[0], content) : streamedReplies(content);
}

/** The first message carries the size, type and etag, so even an empty file gets one. */
async function* streamedReplies(content: PropertyContent): AsyncIterable<Buffer> {
  let undescribed: PropertyContent | undefined = content;
  for await (const chunk of content.bytes) {
    for (const data of piecesOf(chunk)) {
      yield bytesReply(data, undescribed);
      undescribed = undefined;
    }
  }
  if (undescribed) yield bytesReply(Buffer.alloc(0), undescribed);
}

/** A piece of a download. The generated encoder would copy the data three times, and this copies it once. */
function bytesReply(data: Uint8Array, described: PropertyContent | undefined): Buffer {
  const writer = new FieldWriter(data.length + USUAL_NODE_BYTES);
  if (described) {
    if (described.isSizeKnown) writer.integer(READ_BINARY_RESPONSE.size, described.size);
    writer.textIfAny(READ_BINARY_RESPONSE.mimeType, described.mimeType);
    writer.textIfAny(READ_BINARY_RESPONSE.etag, described.node.etag);
  }
  writer.delimited(READ_BINARY_RESPONSE.data, data);
  return writer.bytes();
}

function* encodeFoundNode({ node, cache }: FoundNode, room: number): Steps<Buffer> {
  const writer = new FieldWriter();
  if (!copyKeptBytes(writer, node, room)) yield* encodeNode(writer, node, cache, room);
  writer.integer(GET_NODE_RESPONSE.cache, cacheStatusToWire(cache));
  return writer.bytes();
}

function copyKeptBytes(writer: FieldWriter, { encoded }: ShownNode, room: number): boolean {
  if (!encoded || encoded.length > room) return false;

  writer.append(encoded);
  writer.truncate(writer.length - STATUS_BYTES);
  return true;
}

function encodeNode(writer: FieldWriter, node: ShownNode, cache: CacheStatus, room: number): Steps<unknown> {
  const isWorthKeeping = node.isKept && cache !== "miss";
  return isWorthKeeping ? encodeAndKeep(writer, node, room) : writeNodeWithin(writer, node, room);
}

function* encodeAndKeep(writer: FieldWriter, node: ShownNode, room: number): Steps {
  const start = writer.length;
  if ((yield* writeNodeWithin(writer, node, room)) === "cut") return;

  // Not from Node's shared pool, where a few kept bytes would hold on to a whole slab.
  const kept = Buffer.allocUnsafeSlow(writer.length - start + STATUS_BYTES);
  kept.set(writer.bytes(start));
  kept.set(HIT, kept.length - STATUS_BYTES);
  node.encoded = kept;
}
