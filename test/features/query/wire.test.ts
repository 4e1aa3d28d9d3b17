import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { atOnce } from "../../../model/async/steps.ts";
import { decimal, double, tagged } from "../../../model/scalar.ts";
import { decodeQueryRequest } from "../../../proto/convert/direct/query-reader.ts";
import { decodeQueryReply } from "../../../proto/convert/direct/row-reader.ts";
import { encodeRows } from "../../../proto/convert/direct/row-writer.ts";
import { propertiesToWire } from "../../../proto/convert/value.ts";
import { QueryRequest, QueryResponse } from "../../../proto/gen/graftway/v1/query_service.ts";
import { LaterWriter } from "../../proto/foreign-bytes.ts";

const text = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.constantFrom("", "a", "b", "__proto__"),
  fc
    .oneof(fc.nat(140), fc.integer({ min: 16_370, max: 16_390 }), fc.constant(70_000))
    .map((size) => "x".repeat(size)),
);
const single = fc.oneof(
  text,
  fc.double().map(double),
  text.map((each) => tagged("objectId", each)),
  fc.maxSafeInteger(),
  fc.nat(),
  fc.date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true }),
  fc.constantFrom(
    null,
    true,
    false,
    2n ** 63n - 1n,
    new Date(0),
    decimal("1.10"),
    tagged("objectId", "64f0"),
  ),
);
const row = fc
  .array(fc.tuple(text, fc.oneof(single, single, fc.array(single))), { maxLength: 4 })
  .map(Object.fromEntries);
const rows = fc.array(row, { maxLength: 5 });

function generatedBytes(given, more = {}) {
  const wireRows = given.map((each) => ({ values: propertiesToWire(each) }));
  const reply = { columns: [], warnings: [], rows: wireRows, plan: "", unreadable: [], ...more };
  return Buffer.from(QueryResponse.encode(reply).finish());
}

describe("rows on the wire", () => {
  it("are written as the generated code writes them, in messages within the limit", () => {
    const law = fc.property(rows, (given) => {
      const messages = [...encodeRows(given, 20_000)].filter((bytes) => bytes !== undefined);
      expect(Buffer.concat(messages).equals(generatedBytes(given))).toBe(true);
      expect(
        messages.filter((bytes) => bytes.length > 20_000 && decodeQueryReply(bytes).rows.length > 1),
      ).toEqual([]);
    });
    fc.assert(law, { numRuns: 300 });
  });

  it("are read as they were written, whatever stands around them", () => {
    const law = fc.property(rows, fc.constantFrom({}, { warnings: ["w"] }, { plan: "p" }), (given, more) => {
      expect(decodeQueryReply(generatedBytes(given, more))).toMatchObject(more);
      expect(decodeQueryReply(generatedBytes(given, more)).rows).toEqual(given);
    });
    fc.assert(law, { numRuns: 300 });
  });

  it("are refused if one is too large or is cut short", () => {
    const large = "x".repeat(33 * 2 ** 20);
    expect(() => [...encodeRows([{ a: large, b: large }], 1000)]).toThrow("A row may have 64 MiB");
    expect(() => decodeQueryReply(generatedBytes([{ a: "text" }]).subarray(0, -1))).toThrow("past the end");
  });
});

it("reads a query's request as the generated code wrote it, whatever fields it does not know", () => {
  const flags = { allowPartial: fc.boolean(), explain: fc.boolean(), unoptimised: fc.boolean() };
  const law = fc.property(
    fc.record({ statement: text, variables: row, workspace: text, ...flags }),
    (given) => {
      const message = { ...given, variables: propertiesToWire(given.variables) };
      const bytes = Buffer.from(QueryRequest.encode(message, new LaterWriter().unknownField()).finish());
      expect(atOnce(decodeQueryRequest(bytes))).toEqual(given);
    },
  );
  fc.assert(law, { seed: 14, numRuns: 100 });
});
