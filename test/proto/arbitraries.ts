import fc from "fast-check";
import { Binary } from "../../model/binary.js";
import { isName } from "../../model/name.js";
import { Path } from "../../model/path.js";
import * as scalar from "../../model/scalar.js";
import type { Value } from "../../model/value.js";

export const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 8 }),
  fc.constantFrom("", "__proto__", "constructor", "\uFEFFmarked", "a.b", "$ne", "photo[2]", "[id]", "100%"),
);
export const word = text.filter((each) => each !== "");
export const segment = fc.record(
  { name: text.filter(isName), index: fc.integer({ min: 1, max: 3 }) },
  { noNullPrototype: true },
);
export const path = fc.array(segment, { maxLength: 4 }).map((segments) => Path.fromSegments(segments));

const hex = (bytes: number) =>
  fc.uint8Array({ minLength: bytes, maxLength: bytes }).map((data) => Buffer.from(data).toString("hex"));

const leaf = fc.oneof(
  fc.constantFrom(null, true, false, 0, -0, NaN, -Infinity, 2n ** 63n - 1n, -(2n ** 63n), new Date(-500)),
  text,
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(scalar.long),
  fc.double().map(scalar.double),
  fc.integer().map(scalar.double),
  fc.date({ min: new Date("0001-01-01Z"), max: new Date("9999-12-31T23:59:59.999Z"), noInvalidDate: true }),
  fc.tuple(fc.bigInt(), fc.nat()).map(([whole, fraction]) => scalar.decimal(`${whole}.${fraction}0`)),
  fc.uint8Array().map((data) => new Binary({ data: Buffer.from(data) })),
  fc.record({ size: fc.maxSafeNat(), sha256: hex(32), sha1: hex(20) }).map((fields) => new Binary(fields)),
  text.filter(isName).map(scalar.nameValue),
  path.map(scalar.pathValue),
  text.map(scalar.uri),
  word.map(scalar.reference),
  word.map(scalar.weakReference),
  fc.tuple(word, text).map(([tag, value]) => scalar.tagged(tag, value)),
);

export const fields = <T>(item: fc.Arbitrary<T>, minLength = 0) =>
  fc.array(fc.tuple(text, item), { minLength, maxLength: 4 }).map((entries) => Object.fromEntries(entries));

export const { value } = fc.letrec<{ value: Value }>((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, leaf, fc.array(tie("value"), { maxLength: 4 }), fields(tie("value"))),
}));

/** `levels` objects inside one another. */
export function nested(levels: number): Value {
  return levels === 0 ? "core" : { inner: nested(levels - 1) };
}

export const maybe = (item) => fc.option(item, { nil: undefined });
export const words = fc.array(word, { minLength: 1, maxLength: 3 });
const properties = maybe(fields(value, 1));
const lists = maybe(fields(fc.array(value, { maxLength: 2 }), 1));

const subject = { path: fc.oneof(path, word.map(Path.ofKey)), etag: maybe(word) };
const placement = { parents: fc.boolean(), sibling: fc.boolean() };
export const operation = fc.oneof(
  fc.record({
    op: fc.constant("create"),
    path,
    type: maybe(word),
    mixins: maybe(words),
    properties,
    ...placement,
  }),
  fc.record({
    op: fc.constant("update"),
    ...subject,
    type: maybe(word),
    addMixins: maybe(words),
    removeMixins: maybe(words),
    set: properties,
    unset: maybe(words),
    addToList: lists,
    removeFromList: lists,
    increment: properties,
  }),
  fc.record({ op: fc.constantFrom("move", "copy"), ...subject, to: path, ...placement }),
  fc.record({ op: fc.constant("reorder"), ...subject, before: maybe(segment) }),
  fc.record({ op: fc.constant("remove"), ...subject, recursive: fc.boolean() }),
);
