import fc from "fast-check";
import { Binary } from "../../../model/binary.ts";
import { OPERATORS } from "../../../model/query/compare.ts";
import { decimal, double, nameValue, reference } from "../../../model/scalar.ts";
import { field, NAME } from "./setup.ts";

const LONG = "x".repeat(200);
const WORDS = ["blue", "kettle", "Kettles", "ÉTÉ", "ΟΔΟΣ", "東京", "5", "red", "𝒜b", "ｚ"];

export const scalars = [
  ...[0, 5, -5, 5.5, -0.25, 1e300, NaN, Infinity, -Infinity, double(5), double(-0)],
  ...[2n ** 53n + 1n, 2n ** 53n + 2n, 2n ** 63n - 1n, 2n ** 63n - 2n, -(2n ** 63n)],
  ...["5.0", "5.00000000000000000001", "5.00000000000000000002", "4.99999999999999999999"].map((it) =>
    decimal(it),
  ),
  ...["1e400", "-1e400", "1e-400", "-1e-400"].map((it) => decimal(it)),
  ...["", "5", " 5", "true", "a", "a\0", "a\u0001b", "a\u0002", "a\u0003", "ab", "\ud7ff", "\ue000", "😀"],
  ...["a\u{10ffff}z", LONG, `${LONG}a`, `${LONG}b`, `${"y".repeat(9000)} kettle`, "1970-01-01T00:00:00.005Z"],
  ...[true, false, new Date(5), new Date(-86_400_000), nameValue("ab"), reference("blue")],
];

const phrase = fc.array(fc.constantFrom(...WORDS), { minLength: 1, maxLength: 4 }).map((it) => it.join(" "));
const scalar = fc.oneof({ arbitrary: fc.constantFrom(...scalars), weight: 4 }, phrase);
const object = fc.record({ b: fc.oneof(scalar, fc.array(scalar, { maxLength: 2 })) });
const value = fc.oneof(
  { arbitrary: scalar, weight: 5 },
  fc.array(fc.oneof(scalar, scalar, object, fc.constant(null), fc.array(scalar, { maxLength: 2 })), {
    maxLength: 3,
  }),
  object,
  fc.constantFrom(null, new Binary({ data: new Uint8Array([1]) })),
);

export const name = fc.constantFrom("a", "ab", "5", "true", "blue kettle", "red", `${LONG}a`, `${LONG}b`);
export const properties = fc.record(
  { a: value, n: fc.oneof(object, value), free: value },
  { requiredKeys: [] },
);
export const typing = fc.record({
  type: fc.constantFrom("nt:unstructured", "nt:folder", "my:order"),
  mixins: fc.subarray(["mix:title", "my:tag"]),
});

const indexedField = fc.constantFrom(field("a"), field("a"), field("n", "b"), NAME);
const literal = fc.oneof({ arbitrary: scalar, weight: 9 }, value);
const term = fc.constantFrom(...WORDS, "kett*", "*ttle", "r?d", '"blue kettle"', "-red", "-blue", "yy*");
const expression = fc
  .array(fc.array(term, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 2 })
  .map((alternatives) => alternatives.map((terms) => terms.join(" ")).join(" OR "));

const testOf = (of) =>
  fc.oneof(
    {
      weight: 3,
      arbitrary: tagged("compare", { field: of, operator: fc.constantFrom(...OPERATORS), value: literal }),
    },
    tagged("in", { field: of, values: fc.array(literal, { maxLength: 4 }) }),
    tagged("like", {
      field: of,
      pattern: fc.constantFrom("a%", "a_", "%e", "a\0", "blue%", `${LONG}%`, `${LONG}a`),
    }),
    tagged("exists", { field: of }),
  );

const simple = fc.oneof(
  { arbitrary: testOf(indexedField), weight: 4 },
  tagged("type", { types: fc.subarray(["nt:folder", "my:order", "my:tag", "mix:title", "nt:unstructured"]) }),
  tagged("text", { expression }),
  tagged("text", { expression, field: fc.constantFrom(field("free"), field("n", "b"), NAME) }),
);
const part = fc.oneof(
  { arbitrary: simple, weight: 8 },
  testOf(fc.constant(field("free"))),
  tagged("not", { filter: simple }),
);
const joined = (parts) =>
  fc.record({ kind: fc.constantFrom("and", "or"), filters: fc.array(parts, { minLength: 2, maxLength: 3 }) });

export const filter = fc.oneof(simple, joined(part), joined(fc.oneof(part, joined(part))));

const keyOn = (of) => fc.record({ field: of, descending: fc.boolean(), nullsFirst: fc.boolean() });

/** Requests whose first key is indexed and tested. */
export const sortedRequest = indexedField.chain((of) =>
  fc.record({
    filter: tagged("and", { filters: fc.array(testOf(fc.constant(of)), { minLength: 1, maxLength: 2 }) }),
    order: fc
      .tuple(keyOn(fc.constant(of)), fc.array(keyOn(fc.constant(field("free"))), { maxLength: 1 }))
      .map(([first, rest]) => [first, ...rest]),
    limit: fc.constant(10),
  }),
);

function tagged(kind, fields) {
  return fc.record({ kind: fc.constant(kind), ...fields });
}
