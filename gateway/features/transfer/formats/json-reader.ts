import { quote } from "../../../../model/error.js";
import { MAX_PATH_DEPTH } from "../../../../model/limits.js";
import { nearest } from "../../../../model/text/nearest.js";
import type { Value } from "../../../../model/value.js";
import type { IncomingNode } from "./format.js";
import type { JsonScanner } from "./json-scanner.js";
import { readJsonValue, readStrings } from "./json-values.js";

const FIELDS = ["name", "primaryType", "mixinTypes", "id", "properties", "children", "namespaces"];
/** What a node weighs while it waits for its parent's name. */
const NODE_WEIGHT = 512;

const AS_DATA = 'To import other JSON as it is, choose the view "data".';
/** A string, with the colon that makes it a key, or a bracket. The text may stop inside the string. */
const TOKEN = /"((?:[^"\\]|\\.)*)"?(\s*:)?|[{}[\]]/gs;

/** The namespaces that the top node declares: prefix to URI. */
type Prefixes = Map<string, string>;
type PartialNode = { -readonly [Field in keyof IncomingNode]?: IncomingNode[Field] };

/** Whether the start of a file is that of an exported node, if perhaps with a slip in it, and not just any JSON. */
export function startsAsNode(head: string): boolean {
  const keys: string[] = [];
  let depth = 0;
  for (const [token, text, colon] of head.matchAll(TOKEN)) {
    if (text === undefined) depth += "{[".includes(token) ? 1 : -1;
    else if (colon && depth === 1) keys.push(text);
  }

  const isField = (key: string): boolean =>
    FIELDS.includes(key) ||
    nearest(key, ["primaryType", "mixinTypes", "properties", "children"]) !== undefined;
  if (keys.includes("name") && keys.includes("primaryType")) return true;
  return (keys.includes("name") || keys.includes("children")) && keys.every(isField);
}

export async function* readJsonView(json: JsonScanner): AsyncGenerator<IncomingNode> {
  const declared: Prefixes = new Map();
  for await (const node of readNode(json, 0, declared)) {
    yield json.context.node(node, declared);
    json.context.release();
  }
  await json.end();
}

/** Children that come last are streamed. Those before the name, as sorted keys put them, wait in memory. */
async function* readNode(json: JsonScanner, depth: number, declared: Prefixes): AsyncGenerator<IncomingNode> {
  if (depth > MAX_PATH_DEPTH)
    throw json.fault(`nodes nest deeper than ${MAX_PATH_DEPTH} levels.`, "exhausted");

  await json.peek();
  const fields: PartialNode = { line: json.line };
  const waiting: IncomingNode[] = [];
  let isGiven = false;

  for await (const key of json.keys()) {
    if (isGiven) throw json.fault(`${quote(key)} comes after "children". Put "children" last, or first.`);
    if (key === "namespaces" && depth === 0) {
      for await (const prefix of json.keys()) declared.set(prefix, await json.string());
    } else if (key !== "children") {
      await readField(json, key, fields);
    } else if (fields.name !== undefined) {
      isGiven = true;
      yield nodeOf(json, fields, depth);
      yield* readChildren(json, depth + 1, declared);
    } else {
      for await (const node of readChildren(json, depth + 1, declared)) {
        json.context.hold(NODE_WEIGHT, node.line);
        waiting.push(node);
      }
    }
  }

  if (!isGiven) yield nodeOf(json, fields, depth);
  yield* waiting;
}

async function* readChildren(
  json: JsonScanner,
  depth: number,
  declared: Prefixes,
): AsyncGenerator<IncomingNode> {
  const items = json.items();
  while (!(await items.next()).done) yield* readNode(json, depth, declared);
}

async function readField(json: JsonScanner, key: string, fields: PartialNode): Promise<void> {
  if (key === "name") fields.name = await json.string();
  else if (key === "primaryType") fields.type = await json.string();
  else if (key === "mixinTypes") fields.mixins = await readStrings(json);
  else if (key === "id") fields.id = await json.string('an id in double quotes (or choose the view "data")');
  else if (key === "properties") {
    const properties: [string, Value][] = [];
    for await (const name of json.keys()) properties.push([name, await readJsonValue(json, name)]);
    fields.properties = Object.fromEntries(properties);
  } else {
    const near = key === "namespaces" ? undefined : nearest(key, FIELDS);
    const advice = near
      ? `Did you mean ${quote(near)}?`
      : 'A node is {"name": …, "properties": {…}, "children": […]}.';
    throw json.fault(`${quote(key)} is not a field of a node. ${advice} ${AS_DATA}`);
  }
}

function nodeOf(json: JsonScanner, fields: PartialNode, depth: number): IncomingNode {
  const { name, line = json.line } = fields;
  if (name === undefined) throw json.context.fault(line, `this node has no "name". ${AS_DATA}`);
  return { mixins: [], properties: {}, ...fields, name, depth, line };
}
