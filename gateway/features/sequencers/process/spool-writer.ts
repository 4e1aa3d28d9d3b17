import { appendFileSync, writeFileSync } from "node:fs";
import type { Output } from "../../../../connectors/sdk/sequencer.js";
import { Binary } from "../../../../model/binary.js";
import { nameForKey } from "../../../../model/data-nodes.js";
import { quote } from "../../../../model/error.js";
import { UNSTRUCTURED } from "../../../../model/node.js";
import { leavesOf, type Properties } from "../../../../model/value.js";
import { encodeProperties } from "../../../../model/value-codec.js";
import { toProperties } from "../../../../model/value-input.js";
import { exhausted, invalid } from "../formats/faults.js";
import { MAX_NODE_BYTES, pastLimit, printSize, type SpooledNode } from "../run/job.js";

const MAX_OUTPUT_BYTES = 4 * 2 ** 30;
/** Leaves room in a path for the output folder and the mirrored part. */
const MAX_OUTPUT_DEPTH = 128;

const FLUSH_BYTES = 2 ** 18;

/** Checks a sequencer's output and writes it to a file. Returns the number of nodes. */
export async function writeSpool(root: Output, path: string, maxNodes: number): Promise<number> {
  let buffered = "";
  let nodes = 0;
  let bytes = 0;

  function write(node: SpooledNode): void {
    const line = `${JSON.stringify(node)}\n`;
    const size = Buffer.byteLength(line);
    nodes += 1;
    bytes += size;

    if (nodes > maxNodes) throw exhausted(pastLimit("The output has", `${maxNodes} nodes`, "nodes"));
    if (bytes > MAX_OUTPUT_BYTES) throw exhausted(`The output is over ${printSize(MAX_OUTPUT_BYTES)}.`);
    if (size > MAX_NODE_BYTES) {
      throw exhausted(`The node ${quote(node[1])} would hold more than ${printSize(MAX_NODE_BYTES)}.`);
    }

    buffered += line;
    if (buffered.length < FLUSH_BYTES) return;
    appendFileSync(path, buffered);
    buffered = "";
  }

  async function visit(node: Output, depth: number, name: string): Promise<void> {
    if (depth > MAX_OUTPUT_DEPTH) throw exhausted(`The file nests deeper than ${MAX_OUTPUT_DEPTH} levels.`);
    write([depth, name, node.type ?? UNSTRUCTURED, encodeProperties(checkProperties(node))]);
    if (!node.children) return;

    for await (const child of node.children) {
      checkNode(child, "A child");
      if (typeof child.name !== "string") throw invalid("A child needs a name that is a string.");
      await visit(child, depth + 1, nameForKey(child.name));
    }
  }

  writeFileSync(path, "", { mode: 0o600 });
  checkNode(root, "What sequence() returns");
  await visit(root, 0, "");
  appendFileSync(path, buffered);
  return nodes;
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
  for (const leaf of leavesOf(properties)) {
    if (leaf instanceof Binary && !leaf.data) {
      throw invalid("A binary in the output must hold its bytes. Give a Buffer.");
    }
  }
  return properties;
}
