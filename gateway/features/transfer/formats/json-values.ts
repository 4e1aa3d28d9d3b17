import { TARGET_TYPES } from "../../../../model/convert.js";
import { quote } from "../../../../model/error.js";
import { MAX_VALUE_DEPTH } from "../../../../model/limits.js";
import { tagged } from "../../../../model/scalar.js";
import { typed, type Value } from "../../../../model/value.js";
import type { Piece } from "./format.js";
import type { JsonScanner } from "./json-scanner.js";
import { printScalar } from "./scalars.js";

// What JSON has no type for is an object with one key, such as {"$date": "…"}.
const MARKED = [...TARGET_TYPES.filter((type) => type !== "string" && type !== "boolean"), "tagged"] as const;
type MarkedType = (typeof MARKED)[number];
/** An object's own key of this form is written with one more "$". */
const LIKE_A_MARK = new RegExp(`^\\$+(?:${MARKED.join("|")})$`);

const MAY_NEED_ESCAPE = /[^ -\ud7ff]|["\\]/;

/** The result fits XML too. */
export function jsonString(text: string): string {
  if (!MAY_NEED_ESCAPE.test(text)) return `"${text}"`;
  return JSON.stringify(text).replace(/[\ufffe\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16)}`);
}

export function* printJsonValue(value: Value): Iterable<Piece> {
  const it = typed(value);
  switch (it.type) {
    case "list":
      yield "[";
      for (const [i, item] of it.value.entries()) {
        if (i > 0) yield ", ";
        yield* printJsonValue(item);
      }
      yield "]";
      break;
    case "object":
      yield "{";
      for (const [i, [key, item]] of Object.entries(it.value).entries()) {
        yield `${i > 0 ? ", " : ""}${jsonString(LIKE_A_MARK.test(key) ? `$${key}` : key)}: `;
        yield* printJsonValue(item);
      }
      yield "}";
      break;
    case "binary":
      yield* ['{"$binary": "', it.value, '"}'];
      break;
    case "tagged":
      yield `{"$tagged": [${jsonString(it.tag)}, ${jsonString(it.value)}]}`;
      break;
    case "string":
      yield jsonString(it.value);
      break;
    default:
      yield isPlain(value) ? JSON.stringify(value) : `{"$${it.type}": ${jsonString(printScalar(value))}}`;
  }
}

/** Whether it comes back the same from any tool that reads and writes JSON. */
function isPlain(value: Value): boolean {
  if (typeof value !== "number") return value === null || typeof value === "boolean";
  return Number.isInteger(value) ? typed(value).type === "long" : Number.isFinite(value);
}

/** `property` is for messages. */
export async function readJsonValue(json: JsonScanner, property: string, depth = 0): Promise<Value> {
  json.context.hold(0, json.line);
  const first = await json.peek();
  if (first === '"') return json.string();
  if (first !== "[" && first !== "{") return json.word();

  if (depth > MAX_VALUE_DEPTH)
    throw json.fault(`${quote(property)} nests deeper than ${MAX_VALUE_DEPTH} levels.`, "exhausted");
  if (first === "{") return readObject(json, property, depth + 1);

  const items: Value[] = [];
  for await (const i of json.items()) items[i] = await readJsonValue(json, property, depth + 1);
  return items;
}

async function readObject(json: JsonScanner, property: string, depth: number): Promise<Value> {
  const fields: [string, Value][] = [];
  let marked: Value | undefined;

  for await (const key of json.keys()) {
    const type = key.startsWith("$") ? MARKED.find((it) => it === key.slice(1)) : undefined;
    if (marked !== undefined || (type && fields.length > 0)) {
      const advice = 'If it is an ordinary key, start it with "$$".';
      throw json.fault(`in ${quote(property)}: a key such as "$date" must be alone in its object. ${advice}`);
    }
    if (type) marked = await readMarked(json, property, type);
    else
      fields.push([LIKE_A_MARK.test(key) ? key.slice(1) : key, await readJsonValue(json, property, depth)]);
  }
  return marked ?? Object.fromEntries(fields);
}

async function readMarked(json: JsonScanner, property: string, type: MarkedType): Promise<Value> {
  const { context, line } = json;
  if (type === "binary") return context.binary(json.stringPieces(), property, line);
  if (type !== "tagged") return context.scalar(await json.string(), type, property, line);

  const [tag, text, extra] = await readStrings(json);
  if (tag && text !== undefined && extra === undefined) return tagged(tag, text);
  throw json.fault(`in ${quote(property)}: "$tagged" takes a tag and a text, such as ["objectId", "64f0…"].`);
}

export async function readStrings(json: JsonScanner): Promise<string[]> {
  const strings: string[] = [];
  for await (const i of json.items()) {
    json.context.hold(0, json.line);
    strings[i] = await json.string();
  }
  return strings;
}
