import { Binary } from "./binary.js";
import { long, Scalar, type ScalarType } from "./scalar.js";
import { isList, mapProperties, type Properties, type Value } from "./value.js";

/**
 * A value as JSON, without loss. This is part of the stored format, and how values reach worker threads.
 * Strings, booleans, null and finite numbers stand as they are; all else is an array that starts with its type.
 */
export type EncodedValue =
  | null
  | string
  | boolean
  | number
  | readonly ["long" | "number", string]
  | readonly ["date", number]
  | readonly [ScalarType, string, string?]
  | readonly ["binary", EncodedBinary]
  | readonly ["list", readonly EncodedValue[]]
  | readonly ["object", EncodedProperties];

export interface EncodedProperties {
  readonly [name: string]: EncodedValue;
}

interface EncodedBinary {
  readonly size?: number;
  readonly sha256?: string;
  readonly sha1?: string;
  readonly base64?: string;
}

export function encodeValue(value: Value): EncodedValue {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return ["long", String(value)];
  if (typeof value === "number") {
    if (Object.is(value, -0)) return ["number", "-0"];
    return Number.isFinite(value) ? value : ["number", String(value)];
  }
  if (isList(value)) return ["list", value.map(encodeValue)];
  if (value instanceof Date) return ["date", value.getTime()];
  if (value instanceof Scalar)
    return value.tag ? [value.type, value.text, value.tag] : [value.type, value.text];
  if (value instanceof Binary) {
    const { size, sha256, sha1, data } = value;
    return ["binary", { size, sha256, sha1, base64: data && Buffer.from(data).toString("base64") }];
  }
  return ["object", encodeProperties(value)];
}

export function decodeValue(encoded: EncodedValue): Value {
  if (encoded === null || typeof encoded !== "object") return encoded;

  switch (encoded[0]) {
    case "long":
      return long(BigInt(encoded[1]));
    case "number":
      return Number(encoded[1]);
    case "date":
      return new Date(encoded[1]);
    case "list":
      return encoded[1].map(decodeValue);
    case "object":
      return decodeProperties(encoded[1]);
    case "binary": {
      const { base64, ...handle } = encoded[1];
      return new Binary({
        ...handle,
        data: base64 === undefined ? undefined : Buffer.from(base64, "base64"),
      });
    }
    default:
      return new Scalar(encoded[0], encoded[1], encoded[2]);
  }
}

export function encodeProperties(properties: Properties): EncodedProperties {
  return mapProperties(properties, encodeValue);
}

export function decodeProperties(encoded: EncodedProperties): Properties {
  return mapProperties(encoded, decodeValue);
}
