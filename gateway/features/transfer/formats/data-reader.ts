import { nameForKey, needsNode } from "../../../../model/data-nodes.js";
import {
  isList,
  isObject,
  patchProperties,
  type Properties,
  propertyOf,
  type Value,
} from "../../../../model/value.js";
import { type IncomingNode, MIXIN_TYPES, PRIMARY_TYPE } from "./format.js";
import type { JsonScanner } from "./json-scanner.js";
import { readJsonValue } from "./json-values.js";

type NodePosition = Pick<IncomingNode, "name" | "depth" | "line">;

/** Reads any JSON as nodes. A list on top is streamed an item at a time; an object on top is held whole. */
export async function* readData(json: JsonScanner): AsyncGenerator<IncomingNode> {
  const { context } = json;
  const isItems = (await json.peek()) === "[";
  const top = { name: topName(context.decoding.fileName), depth: 0, line: json.line };

  async function* readAt(place: NodePosition): AsyncGenerator<IncomingNode> {
    const value = await readJsonValue(json, place.name);
    for (const node of nodesOf(value, place)) yield context.node(node, new Map());
    context.release();
  }

  if (isItems) {
    yield { ...top, mixins: [], properties: {} };
    for await (const i of json.items()) {
      await json.peek();
      yield* readAt({ name: String(i + 1), depth: 1, line: json.line });
    }
  } else {
    yield* readAt(top);
  }
  await json.end();
}

function topName(fileName = ""): string {
  const stem = /([^/\\]*?)(\.[^./\\]*)?$/.exec(fileName)?.[1];
  return stem ? nameForKey(stem) : "data";
}

function* nodesOf(value: Value, place: NodePosition): Iterable<IncomingNode> {
  const entries = entriesOf(value);
  const isChild = ([, item]: [string, Value]): boolean => isList(value) || needsNode(item);
  yield nodeOf(Object.fromEntries(entries.filter((entry) => !isChild(entry))), place);

  for (const [key, item] of entries.filter(isChild))
    yield* nodesOf(item, { ...place, name: nameForKey(key), depth: place.depth + 1 });
}

function entriesOf(value: Value): [string, Value][] {
  if (isList(value)) return value.map((item, i) => [String(i + 1), item]);
  return isObject(value) ? Object.entries(value) : [["value", value]];
}

/** Content repositories write a node's types among its properties. */
function nodeOf(all: Properties, place: NodePosition): IncomingNode {
  const [type, mixins = []] = [propertyOf(all, PRIMARY_TYPE), propertyOf(all, MIXIN_TYPES)];
  return {
    ...place,
    type: typeof type === "string" ? type : undefined,
    mixins: (isList(mixins) ? mixins : [mixins]).filter((name) => typeof name === "string"),
    properties: patchProperties(all, {}, [PRIMARY_TYPE, MIXIN_TYPES]),
  };
}
