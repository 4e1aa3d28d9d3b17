import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { atOnce } from "../../model/async/steps.js";
import { GraftwayError } from "../../model/error.js";
import { decodeCommitRequest, decodeCommitResponse } from "../../proto/convert/direct/commit-reader.js";
import { encodeCommitRequest, encodeCommitResponse } from "../../proto/convert/direct/commit-writer.js";
import { MalformedMessage } from "../../proto/convert/direct/field-reader.js";
import { CommitRequest, CommitResponse } from "../../proto/gen/graftway/v1/node_service.js";
import { nested, operation, path, text, word } from "./arbitraries.js";
import { counted, damage, LaterWriter } from "./foreign-bytes.js";
import { operationFromWire, operationToWire, outcomeFromWire, outcomeToWire } from "./generated.js";

const SEED = { seed: 14, numRuns: 150 };
const BLANK = CommitRequest.decode(Buffer.alloc(0));

const commit = fc.record({
  operations: fc.array(operation, { maxLength: 3 }),
  workspace: text,
  allowPartial: fc.boolean(),
  lockTokens: fc.array(text, { maxLength: 2 }),
  requestId: text,
});
const outcome = fc.oneof(
  fc.record({ path, key: text, etag: text }),
  word.map((message) => new GraftwayError("conflict", message, { metadata: { a: message } })),
);

function generatedBytes(given, writer?) {
  const request = { ...BLANK, ...given, operations: given.operations.map(operationToWire) };
  return Buffer.from(CommitRequest.encode(request, writer).finish());
}

function generatedCommit(bytes) {
  const request = CommitRequest.decode(bytes);
  return { ...request, operations: request.operations.map((each) => operationFromWire(each)) };
}

const decode = (bytes) => atOnce(decodeCommitRequest(bytes));
const createWith = (properties) =>
  encodeCommitRequest({ ...BLANK, operations: [{ op: "create", path: "/a", properties }] });

describe("commits that go straight to bytes and back", () => {
  it("are written as the generated code writes them", () => {
    const law = fc.property(commit, (given) => {
      expect(encodeCommitRequest(given)).toEqual(generatedBytes(given));
    });
    fc.assert(law, SEED);
  });

  it("are read as the generated code reads them, with unknown fields at every level", () => {
    const law = fc.property(commit, fc.boolean(), (given, isLater) => {
      const bytes = generatedBytes(given, isLater ? new LaterWriter().unknownField() : undefined);
      expect(decode(bytes)).toEqual(generatedCommit(bytes));
      expect(decode(bytes)).toEqual(given);
    });
    fc.assert(law, SEED);
  });

  it("are refused when damaged, or else read as the generated code reads them", () => {
    let accepted = 0;
    const law = fc.property(commit, damage, (given, harm) => {
      const bytes = harm(generatedBytes(given));
      let read;
      try {
        read = decode(bytes);
      } catch (error) {
        return error instanceof MalformedMessage || error instanceof GraftwayError;
      }
      accepted++;
      expect(read).toEqual(generatedCommit(bytes));
    });
    fc.assert(law, { ...SEED, numRuns: 1000 });
    expect(accepted).toBeGreaterThan(50);
  });

  it("have their outcomes written and read as the generated code does it", () => {
    const law = fc.property(fc.array(outcome, { maxLength: 3 }), (outcomes) => {
      const message = { results: outcomes.map(outcomeToWire) };
      expect(atOnce(encodeCommitResponse(outcomes)).equals(CommitResponse.encode(message).finish())).toBe(
        true,
      );

      const later = Buffer.from(CommitResponse.encode(message, new LaterWriter()).finish());
      const expected = message.results.map(outcomeFromWire);
      expect(decodeCommitResponse(later)).toEqual(
        expected.map((each) => (each instanceof GraftwayError ? each : { ...each, path: String(each.path) })),
      );
    });
    fc.assert(law, SEED);
  });

  it.each([
    ["no field", {}, /none of its fields/],
    ["a decimal with a comma", { $case: "decimalValue", value: "1,5" }, /not a decimal/],
    ["the year 10000", { $case: "dateValue", value: { seconds: 253402300800n, nanos: 0 } }, /years 1 to/],
    ["negative nanoseconds", { $case: "dateValue", value: { seconds: 0n, nanos: -1 } }, /not a date/],
    [
      "a size of 2^63",
      { $case: "binaryValue", value: { size: 2n ** 63n, sha256: "", sha1: "" } },
      /too large/,
    ],
    ["broken nested bytes", { $case: "nestedValue", value: Buffer.of(0x72, 0x7f) }, /nested_value must/],
    ["a nested scalar", { $case: "nestedValue", value: Buffer.of(0x18, 1) }, /nested_value must/],
    [
      "nesting with no level",
      { $case: "nestedValue", value: Buffer.of(0x8a, 1, 2, 0x72, 0) },
      /nested_value must/,
    ],
  ])("are refused for a value with %s, and name the property", (_, kind, cause) => {
    const create = operationToWire({ op: "create", path: "/a" });
    create.kind.value.properties.set("price", { kind });
    const bytes = Buffer.from(CommitRequest.encode({ ...BLANK, operations: [create] }).finish());

    expect(() => decode(bytes)).toThrow(cause);
    expect(() => decode(bytes)).toThrow('Property "price": ');
  });

  it("have every field that the generated message has", () => {
    expect(Object.keys(decode(Buffer.alloc(0))).sort()).toEqual(Object.keys(BLANK).sort());
  });

  it("are refused for a value that nests too deep", () => {
    expect(decode(createWith({ a: nested(129) })).operations[0].properties).toEqual({ a: nested(129) });
    expect(() => decode(createWith({ a: nested(130) }))).toThrow("nests deeper than 128");
  });

  it("are refused for too many operations, of which the rest are only counted", () => {
    const legal = encodeCommitRequest({
      ...BLANK,
      operations: Array(10_000).fill({ op: "remove", path: "/a" }),
    });
    const empty = Buffer.of(0x0a, 0);

    expect(decode(legal).operations).toHaveLength(10_000);
    expect(() => decode(Buffer.concat([legal, empty, empty]))).toThrow("10000 operations, not 10002");
  });

  const many = Array.from({ length: 50_000 }, (_, i) => `name ${i}`);
  it.each([
    ["a long list", { op: "create", path: "/a", properties: { many } }],
    ["many properties", { op: "update", path: "/a", set: Object.fromEntries(many.map((it) => [it, 1])) }],
    ["many values to add", { op: "update", path: "/a", addToList: { many } }],
    ["many names to unset", { op: "update", path: "/a", unset: many }],
  ])("are read in steps if they have %s", (_, given) => {
    const bytes = encodeCommitRequest({ ...BLANK, operations: [given] });
    expect(counted(decodeCommitRequest(bytes)).pauses).toBeGreaterThan(bytes.length / 2 ** 16 - 2);
  });
});
