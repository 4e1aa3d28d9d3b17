import { BSON, BSONType, Double, ObjectId } from "mongodb";
import { textOf } from "../../model/convert.js";
import { GraftwayError, quote } from "../../model/error.js";
import { isName } from "../../model/name.js";
import { isWhole, Scalar } from "../../model/scalar.js";
import { typed } from "../../model/value.js";
import { bytesOf, type Element, fieldOf, rootOf, stringAt } from "./bson/element.js";
import { readValue } from "./bson/read.js";
import { OBJECT_ID, writeTagged } from "./bson/tagged.js";
import { restateExactly, toDecimal128, toElement } from "./bson/write.js";

/** `~7` and `~type:text` carry a type. Any other name, `~draft` included, is the text itself. */
const TYPED = /^~(?:(-?\d+)$|([a-zA-Z][a-zA-Z0-9]*):)/;
const STRING = "~string:";

/** The name of a database, collection or file. */
export function nameOfText(text: string): string {
  return isName(text) && !TYPED.test(text) ? text : STRING + escape(text);
}

/** Undefined if no text has this name. */
export function textOfName(name: string): string | undefined {
  if (!TYPED.test(name)) return name;

  const text = unescape(name.slice(STRING.length));
  return nameOfText(text) === name ? text : undefined;
}

export function nameOfDocument(document: Buffer): string {
  const id = fieldOf(document, "_id");
  if (!id)
    throw new GraftwayError(
      "refused",
      "This view has a row without an _id to name it by. Add one to its pipeline.",
    );
  return nameOfId(id);
}

export function nameOfId(id: Element): string {
  if (id.type === BSONType.objectId) return id.bytes.toString("hex", id.at, id.at + 12);
  if (id.type === BSONType.string) {
    const text = stringAt(id.bytes, id.at);
    return OBJECT_ID.test(text) ? STRING + text : nameOfText(text);
  }

  const value = readValue(id);
  if (typeof value === "bigint" || (typeof value === "number" && isWhole(value))) return `~${value}`;
  if (value instanceof Scalar && value.tag) return `~${value.tag}:${escape(value.text)}`;

  const item = typed(value);
  switch (item.type) {
    case "object":
      return nameOfObject(id);
    case "list":
      throw new GraftwayError("refused", "This view has a row whose _id is an array. Wrap it in an object.");
    case "binary":
      return `~binary:${Buffer.from(item.value.data ?? []).toString("hex")}`;
    default:
      return `~${item.type}:${Object.is(value, -0) ? "-0" : (textOf(value) ?? "")}`;
  }
}

/** The `_id` that has this name, as the driver writes it, or undefined if none has. */
export function idOfName(name: string): unknown {
  if (OBJECT_ID.test(name)) return new ObjectId(name);

  const match = TYPED.exec(name);
  if (!match) return name;

  const [prefix, integer, type = ""] = match;
  const id = integer ? BigInt(integer) : parseId(type, unescape(name.slice(prefix.length)));
  // Only the one spelling counts: `~07` is not `~7`.
  return id !== undefined && nameOfId(toElement(id)) === name ? id : undefined;
}

export function requireId(name: string): unknown {
  const id = idOfName(name);
  if (id !== undefined) return id;

  throw new GraftwayError(
    "invalid",
    `${quote(name)} spells no _id that can be written. For that text as a string, use ${quote(nameOfText(name))}.`,
  );
}

function parseId(type: string, text: string): unknown {
  switch (type) {
    case "string":
      return text;
    case "null":
      return null;
    case "boolean":
      return text === "true";
    case "double":
      return new Double(Number(text));
    case "decimal":
      return toDecimal128(text);
    case "binary":
      return Buffer.from(text, "hex");
    case "date":
      return writeTagged(type, text) ?? new Date(text);
    case "object":
      return parseObject(() => Buffer.from(BSON.serialize(parseExtendedJson(text))));
    case "bson":
      return parseObject(() => Buffer.from(text, "base64url"));
    default:
      return writeTagged(type, text);
  }
}

/** The most readable form that leads back to the same bytes. */
function nameOfObject(id: Element): string {
  const bytes = bytesOf(id);

  for (const relaxed of [true, false]) {
    try {
      const text = BSON.EJSON.stringify(BSON.deserialize(bytes, { promoteValues: false }), { relaxed });
      if (bytes.equals(BSON.serialize(parseExtendedJson(text)))) return `~object:${escape(text)}`;
    } catch {
      // Extended JSON cannot say everything, such as a field named $oid.
    }
  }
  return `~bson:${bytes.toString("base64url")}`;
}

function parseExtendedJson(text: string): BSON.Document {
  const parsed: unknown = BSON.EJSON.parse(text, { relaxed: false });
  return typeof parsed === "object" && parsed !== null ? parsed : {};
}

/** The bytes come from a client, so they may be anything. */
function parseObject(bytesOfName: () => Buffer): unknown {
  try {
    const bytes = bytesOfName();
    BSON.deserialize(bytes, { bsonRegExp: true });
    return restateExactly(rootOf(bytes));
  } catch {
    return undefined;
  }
}

function escape(text: string): string {
  return text.replaceAll("%", "%25").replaceAll("/", "%2F").replaceAll("\0", "%00");
}

function unescape(text: string): string {
  return text.replace(/%(25|2F|00)/g, decodeURIComponent);
}
