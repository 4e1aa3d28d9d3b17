import { readFile, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { messageOf, quote } from "../../model/error.js";
import { checkName } from "../../model/name.js";
import { parseStructured } from "../../model/text/structured.js";
import { toValue } from "../../model/value-input.js";
import {
  GraftwayError,
  isList,
  isObject,
  Path,
  type Properties,
  type Value,
  type WriteOperation,
} from "../sdk/index.js";
import { isMarked, seedValue } from "./seed-values.js";

const MAX_SEED_BYTES = 64 * 2 ** 20;

/** The operations that fill an empty source from a file, or from data in the configuration. */
export async function readSeed(seed: string | object, directory: string): Promise<WriteOperation[]> {
  const isFile = typeof seed === "string";
  const data = isFile ? await readSeedFile(resolve(directory, seed), seed) : toValue(seed, "seed");
  const origin = isFile ? `the seed file ${quote(seed)}` : "the seed";

  if (data === null) return [];
  if (!isNode(data)) {
    throw new GraftwayError("invalid", `The top of ${origin} must be a map. Put what it holds under a name.`);
  }
  return [...operationsFor(data, Path.root, origin)];
}

async function readSeedFile(file: string, shownAs: string): Promise<Value> {
  let bytes: Uint8Array;
  try {
    const status = await stat(file);
    if (!status.isFile()) throw new Error("it is not a file");
    if (status.size > MAX_SEED_BYTES) throw new Error(`it has more than ${MAX_SEED_BYTES} bytes`);
    bytes = await readFile(file);
  } catch (error) {
    throw new GraftwayError("invalid", `Cannot read the seed file ${quote(shownAs)}: ${messageOf(error)}.`);
  }
  return parseStructured(bytes, shownAs);
}

function* operationsFor(node: Properties, path: Path, origin: string): Iterable<WriteOperation> {
  let parts: NodeParts;
  try {
    parts = split(node);
  } catch (error) {
    throw new GraftwayError("invalid", `At ${path} in ${origin}: ${messageOf(error)}`);
  }

  const { type, mixins, properties, children } = parts;
  if (path.isRoot) yield { op: "patch", path, type, mixins, set: properties, unset: [] };
  else yield { op: "create", path, type, mixins, properties };

  for (const [name, siblings] of children) {
    for (const [i, child] of siblings.entries()) yield* operationsFor(child, path.child(name, i + 1), origin);
  }
}

interface NodeParts {
  readonly type: string | undefined;
  readonly mixins: readonly string[];
  readonly properties: Properties;
  readonly children: ReadonlyMap<string, readonly Properties[]>;
}

/** A map is a child, a list of maps is same-name siblings, and all else is a property. */
function split(node: Properties): NodeParts {
  const { "jcr:primaryType": type, "jcr:mixinTypes": mixins = [], ...fields } = node;
  if (type !== undefined && !isTypeName(type)) throw new Error("jcr:primaryType must be a type's name.");
  if (!isList(mixins) || !mixins.every(isTypeName))
    throw new Error("jcr:mixinTypes must be a list of names.");

  const properties: [string, Value][] = [];
  const children = new Map<string, readonly Properties[]>();
  // After a `for` loop here has met thousands of children, V8 in Node 20 can deoptimise it again for each later node.
  Object.entries(fields).forEach(([name, value]) => {
    const items = isList(value) ? value : [value];
    if (items.length > 0 && items.every(isNode)) children.set(childName(name), items);
    else properties.push([name, seedValue(value, name)]);
  });
  return { type, mixins, properties: Object.fromEntries(properties), children };
}

function childName(name: string): string {
  try {
    return checkName(name);
  } catch (error) {
    throw new Error(`${messageOf(error)} Rename it, or wrap its value in $value to make it a property.`, {
      cause: error,
    });
  }
}

function isNode(value: Value): value is Properties {
  return isObject(value) && !isMarked(value);
}

function isTypeName(value: Value): value is string {
  return typeof value === "string" && value !== "";
}
