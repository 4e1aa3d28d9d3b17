import fc from "fast-check";
import { expect } from "vitest";
import { Binary } from "../../model/binary.js";
import { isName } from "../../model/name.js";
import { Path } from "../../model/path.js";
import * as scalar from "../../model/scalar.js";
import { PARENT, segmentOf, SELF } from "../../model/segment.js";

const PIECES = [..."[]{}.:*|%\\ \n'?#+0a😀\uffff\uf02f", "[1]", "[2]", "[0]", "..", "%2F", "jcr:", "e\u0301"];

export const names = fc
  .oneof(fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 4 }), fc.string({ unit: "binary" }))
  .filter(isName);

const segments = fc
  .tuple(names, fc.constantFrom(1, 1, 2, 10, 2 ** 31 - 1))
  .map((parts) => segmentOf(...parts));
const dots = fc.constantFrom(SELF, PARENT);

/** Few names, so that two paths often share a prefix. */
const commonSegments = fc.constantFrom(segmentOf("a"), segmentOf("a", 2), segmentOf("a b"), segmentOf("[b]"));

export const absolutePaths = fc
  .array(fc.oneof({ arbitrary: commonSegments, weight: 5 }, segments), { maxLength: 4 })
  .map((list) => Path.fromSegments(list));

export const relativePaths = fc
  .array(fc.oneof(commonSegments, segments, dots), { maxLength: 6 })
  .map((list) => Path.fromSegments(list, false));

export const identifierPaths = fc.oneof(names, fc.constant("docs:/a/b[2]")).map((key) => Path.ofKey(key));
export const paths = fc.oneof(absolutePaths, relativePaths, identifierPaths);

const leaves = fc.oneof(
  fc.constantFrom(null, true, false, "", 0, -0, NaN, -Infinity, 2 ** 53, "long"),
  fc.string({ unit: "binary" }),
  fc.double(),
  fc.integer().map(scalar.double),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(scalar.long),
  fc.constantFrom("1.10", "-0", "1E+3").map(scalar.decimal),
  fc.date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true }),
  fc.uint8Array().map((bytes) => new Binary({ data: Buffer.from(bytes) })),
  fc.nat().map((size) => new Binary({ size, sha256: "ab", sha1: "cd" })),
  paths.map(scalar.pathValue),
  ...[scalar.nameValue, scalar.uri, scalar.reference, scalar.weakReference].map((make) => names.map(make)),
  fc.tuple(names, fc.string()).map((parts) => scalar.tagged(...parts)),
);

const fieldNames = fc.oneof(fc.constantFrom("__proto__", "constructor", "", "a.b"), names);

export const { values } = fc.letrec((tie) => ({
  values: fc.oneof(
    { maxDepth: 3 },
    leaves,
    fc.array(tie("values"), { maxLength: 3 }),
    fc.array(fc.tuple(fieldNames, tie("values")), { maxLength: 3 }).map(Object.fromEntries),
  ),
}));

/** Checks a law that is written with `expect`. */
export function law(...parts) {
  const check = parts.pop();
  fc.assert(
    fc.property(...parts, (...inputs) => void check(...inputs)),
    { numRuns: 400 },
  );
}

export function fails(kind, text = "") {
  return expect.objectContaining({ kind, message: expect.stringContaining(text) });
}
