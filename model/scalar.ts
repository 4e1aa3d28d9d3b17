import { GraftwayError, quote } from "./error.js";
import { checkName } from "./name.js";
import { Path } from "./path.js";

export type ScalarType =
  "double" | "decimal" | "name" | "path" | "uri" | "reference" | "weakReference" | "tagged";

const BRAND = Symbol.for("graftway.scalar");
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,4})?$/;
const MAX_DECIMAL_LENGTH = 1000;

/** A value that JavaScript has no type for, held as its text. Make one with the functions below. */
export class Scalar {
  constructor(
    readonly type: ScalarType,
    readonly text: string,
    /** The source's own name for the type of a tagged value, such as `objectId`. */
    readonly tag = "",
  ) {}

  toString(): string {
    return this.text;
  }

  toJSON(): string | number {
    return this.type === "double" ? Number(this.text) : this.text;
  }

  get [BRAND](): true {
    return true;
  }

  static [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === "object" && value !== null && BRAND in value;
  }
}

/** Whether a bare number is a long. Every other number is a double. */
export function isWhole(value: number): boolean {
  return Number.isSafeInteger(value) && !Object.is(value, -0);
}

/** A double, even if it is whole: a bare `5` is a long. */
export function double(value: number): number | Scalar {
  return isWhole(value) ? new Scalar("double", String(value)) : value;
}

/** A long: a number where that is exact, else a bigint. */
export function long(value: bigint): number | bigint {
  if (BigInt.asIntN(64, value) !== value) {
    throw new GraftwayError(
      "invalid",
      `${quote(String(value))} does not fit in a 64-bit long. Use a decimal.`,
    );
  }
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export function isDecimalText(text: string): boolean {
  return text.length <= MAX_DECIMAL_LENGTH && DECIMAL.test(text);
}

/** An exact decimal. It keeps its scale: `1.10` stays `1.10`. */
export function decimal(text: string): Scalar {
  if (!isDecimalText(text)) {
    throw new GraftwayError(
      "invalid",
      `${quote(text)} is not a decimal of up to ${MAX_DECIMAL_LENGTH} digits.`,
    );
  }
  return new Scalar("decimal", text);
}

export function nameValue(name: string): Scalar {
  return new Scalar("name", checkName(name));
}

export function pathValue(path: Path | string): Scalar {
  return new Scalar("path", Path.parse(String(path)).toString());
}

export function uri(text: string): Scalar {
  return new Scalar("uri", text);
}

/** Points at the node with this key, which cannot be removed while it does. */
export function reference(key: string): Scalar {
  return new Scalar("reference", key);
}

/** Points at the node with this key, which may be gone. */
export function weakReference(key: string): Scalar {
  return new Scalar("weakReference", key);
}

/** A source's own scalar. It compares as its text and is written back as its own type. */
export function tagged(tag: string, text: string): Scalar {
  if (tag === "") throw new GraftwayError("invalid", `The tagged value ${quote(text)} has no tag.`);
  return new Scalar("tagged", text, tag);
}
