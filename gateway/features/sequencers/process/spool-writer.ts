import { appendFileSync, writeFileSync } from "node:fs";
import type { Output, OutputChild } from "../../../../connectors/sdk/sequencer.js";
import { nameForKey } from "../../../../model/data-nodes.js";
import { quote } from "../../../../model/error.js";
import { UNSTRUCTURED } from "../../../../model/node.js";
import type { Properties } from "../../../../model/value.js";
import { encodeProperties } from "../../../../model/value-codec.js";
import { toProperties } from "../../../../model/value-input.js";
import { binariesIn } from "../../../base/payload.js";
import { andThen } from "../../../base/waiting.js";
import { exhausted, invalid } from "../formats/faults.js";
import { MAX_NODE_BYTES, MAX_SPOOL_BYTES, pastLimit, printSize, type SpooledNode } from "../run/job.js";

/** Leaves room in a path for the output folder and the mirrored part. */
const MAX_OUTPUT_DEPTH = 128;

const FLUSH_BYTES = 2 ** 18;

/** Checks a sequencer's output and writes it to a file. Returns the number of nodes. */
export async function writeSpool(
  root: Output,
  path: string,
  maxNodes: number,
  onGrown?: () => void,
): Promise<number> {
  let buffered = "";
  let nodes = 0;
  let bytes = 0;

  function write(node: SpooledNode): void {
    const line = `${JSON.stringify(node)}\n`;
    const size = Buffer.byteLength(line);
    nodes += 1;
    bytes += size;

    if (nodes > maxNodes) throw exhausted(pastLimit("The output has", `${maxNodes} nodes`, "nodes"));
    if (bytes > MAX_SPOOL_BYTES) throw exhausted(`The output is over ${printSize(MAX_SPOOL_BYTES)}.`);
    if (size > MAX_NODE_BYTES) {
      throw exhausted(`The node ${quote(node[1])} would hold more than ${printSize(MAX_NODE_BYTES)}.`);
    }

    buffered += line;
    if (buffered.length < FLUSH_BYTES) return;
    appendFileSync(path, buffered);
    buffered = "";
    onGrown?.();
  }

  function visit(node: Output, depth: number, name: string): void {
    if (depth > MAX_OUTPUT_DEPTH) throw exhausted(`The file nests deeper than ${MAX_OUTPUT_DEPTH} levels.`);
    write([depth, name, node.type ?? UNSTRUCTURED, encodeProperties(checkProperties(node))]);
  }

  function visitChild(given: OutputChild, depth: number): Promise<void> | undefined {
    checkNode(given, "A child");
    if (typeof given.name !== "string") throw invalid("A child needs a name that is a string.");
    visit(given, depth, nameForKey(given.name));
    return given.children ? visitBelow(given, depth + 1) : undefined;
  }

  /** Leaves that are at hand cost no promise. As in `for await`, a plain list may hold promises. */
  async function visitBelow({ children }: Output, depth: number): Promise<void> {
    if (!children) return;
    if (isAsync(children)) {
      for await (const child of children) await visitChild(child, depth);
      return;
    }

    for (const child of children) {
      const below = andThen(child, (found) => visitChild(found, depth));
      if (below) await below;
    }
  }

  writeFileSync(path, "", { mode: 0o600 });
  checkNode(root, "What sequence() returns");
  visit(root, 0, "");
  await visitBelow(root, 1);
  appendFileSync(path, buffered);
  return nodes;
}

function isAsync<Item>(items: Iterable<Item> | AsyncIterable<Item>): items is AsyncIterable<Item> {
  return Symbol.asyncIterator in Object(items);
}

/** Plugins may be plain JavaScript. */
function checkNode(node: unknown, subject: string): void {
  const isNode = typeof node === "object" && node !== null && !(Symbol.iterator in node);
  if (!isNode || Symbol.asyncIterator in node) {
    throw invalid(`${subject} must be an object such as { properties, children }.`);
  }
  if ("type" in node && node.type !== undefined && (typeof node.type !== "string" || node.type === "")) {
    throw invalid(`${subject} has a type that is not a name.`);
  }
}

function checkProperties(node: Output): Properties {
  const properties = toProperties(node.properties ?? {});
  if (binariesIn(properties).some((binary) => !binary.data))
    throw invalid("A binary in the output must hold its bytes. Give a Buffer.");
  return properties;
}
