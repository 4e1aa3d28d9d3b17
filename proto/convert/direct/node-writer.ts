import type { Steps } from "../../../model/async/steps.js";
import type { Node } from "../../../model/node.js";
import { FieldWriter } from "./field-writer.js";
import { NODE, REPLY } from "./tags.js";
import { writeProperties } from "./value-writer.js";

/** What a message says about a node beyond the model: that it is not all there. */
export interface NodeGaps {
  readonly omittedProperties: readonly string[];
  readonly placeholder: boolean;
}

/** The tag and the length of a name in `omitted_properties`, at most. */
const NAME_FRAMING = 6;

/** A reply that holds one node, and nothing else. */
export function* encodeNodeReply(node: Node): Steps<Buffer> {
  const writer = new FieldWriter();
  yield* writeNode(writer, node);
  return writer.bytes();
}

/** Writes a node as field 1 of a reply. */
export function* writeNode(writer: FieldWriter, node: Node, gaps?: Partial<NodeGaps>): Steps {
  const start = writer.open(REPLY.nodes);
  writer.textIfAny(NODE.key, node.key);
  writer.textIfAny(NODE.path, node.path.toString());
  writer.textIfAny(NODE.name, node.name);
  writer.textIfAny(NODE.parentKey, node.parentKey);
  writer.textIfAny(NODE.primaryType, node.primaryType);
  writer.texts(NODE.mixinTypes, node.mixinTypes);
  writer.textIfAny(NODE.etag, node.etag);

  yield* writeProperties(writer, NODE.properties, node.properties, namesKept(node, gaps?.omittedProperties));

  writer.texts(NODE.omittedProperties, gaps?.omittedProperties);
  writer.flag(NODE.placeholder, gaps?.placeholder);
  writer.flag(NODE.leaf, node.leaf);
  writer.close(start);
  if (writer.isPauseDue()) yield;
}

/** As `writeNode`, but leaves out the largest properties of a node that takes more than `room` bytes. */
export function* writeNodeWithin(
  writer: FieldWriter,
  node: Node & Partial<NodeGaps>,
  room: number,
): Steps<"whole" | "cut"> {
  const start = writer.length;
  const steps = writeNode(writer, node, node);
  while (!steps.next().done && writer.length - start <= room) yield;
  if (writer.length - start <= room) return "whole";

  writer.truncate(start);
  const largest = yield* largestProperties(writer, node, room);
  yield* writeNode(writer, node, { omittedProperties: [...(node.omittedProperties ?? []), ...largest] });
  return "cut";
}

/** The largest properties, as few as must go for the node to fit. It uses the end of the writer as a scale. */
function* largestProperties(writer: FieldWriter, node: Node, room: number): Steps<string[]> {
  const { key, path, name, parentKey, primaryType, mixinTypes, etag, leaf, properties } = node;
  const bare = { key, path, name, parentKey, primaryType, mixinTypes, etag, leaf, properties: {} };
  let excess = (yield* sizeUpTo(Infinity, writer, writeNode(writer, bare))) + NAME_FRAMING - room;

  const savings: { name: string; bytes: number }[] = [];
  for (const name of Object.keys(properties)) {
    const size = yield* sizeUpTo(room, writer, writeProperties(writer, NODE.properties, properties, [name]));
    excess += size;
    savings.push({ name, bytes: size - Buffer.byteLength(name) - NAME_FRAMING });
  }
  yield;

  const names: string[] = [];
  for (const { name, bytes } of savings.sort((a, b) => b.bytes - a.bytes)) {
    if (excess <= 0) break;
    names.push(name);
    excess -= bytes;
  }
  return names;
}

/** How many bytes the steps write. It stops soon after the limit, so a huge value is never encoded in full. */
function* sizeUpTo(limit: number, writer: FieldWriter, steps: Steps): Steps<number> {
  const start = writer.length;
  while (!steps.next().done) {
    yield;
    if (writer.length - start > limit) break;
  }

  const size = writer.length - start;
  writer.truncate(start);
  return size;
}

function namesKept({ properties }: Node, omitted: readonly string[] | undefined): string[] {
  const names = Object.keys(properties);
  if (!omitted) return names;

  const gone = new Set(omitted);
  return names.filter((name) => !gone.has(name));
}
