import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { atOnce } from "../../model/async/steps.js";
import { GraftwayError } from "../../model/error.js";
import { MAX_VALUE_DEPTH } from "../../model/limits.js";
import { Path } from "../../model/path.js";
import { double } from "../../model/scalar.js";
import { MalformedMessage } from "../../proto/convert/direct/field-reader.js";
import { FieldWriter } from "../../proto/convert/direct/field-writer.js";
import { decodeNode, decodeNodes } from "../../proto/convert/direct/node-reader.js";
import { encodeNodeReply, writeNode, writeNodeWithin } from "../../proto/convert/direct/node-writer.js";
import { cacheStatusFromWire } from "../../proto/convert/node.js";
import { propertiesFromWire } from "../../proto/convert/value.js";
import { GetNodeResponse, ListChildrenResponse } from "../../proto/gen/graftway/v1/node_service.js";
import { fields, nested, path, text, value, word } from "./arbitraries.js";
import { counted, damage, LaterWriter } from "./foreign-bytes.js";
import { nodeToWire } from "./generated.js";

const SEED = { seed: 14, numRuns: 150 };

const longText = fc
  .tuple(text, fc.constantFrom(40, 41, 120, 128, 600, 16_383))
  .map(([end, size]) => end.padStart(size, "x"));
const deep = fc.integer({ min: 20, max: MAX_VALUE_DEPTH + 1 }).map(nested);
const node = (item) =>
  fc.record({
    key: fc.oneof(text, longText),
    path,
    name: text,
    parentKey: text,
    primaryType: text,
    mixinTypes: fc.array(text, { maxLength: 2 }),
    etag: text,
    properties: fields(item),
    omittedProperties: fc.array(
      word.map((name) => `gone ${name}`),
      { maxLength: 2 },
    ),
    placeholder: fc.boolean(),
    leaf: fc.boolean(),
  });
const page = fc.array(node(fc.oneof({ arbitrary: value, weight: 8 }, longText, deep)), { maxLength: 3 });

const nodeWith = (properties) => ({
  key: "k",
  path: Path.parse("/a"),
  name: "a",
  parentKey: "p",
  primaryType: "t",
  mixinTypes: [],
  etag: "e",
  properties,
});

function generatedBytes(nodes, writer?) {
  const reply = { nodes: nodes.map(nodeToWire), nextPageToken: "next", cache: 3 };
  return Buffer.from(ListChildrenResponse.encode(reply, writer).finish());
}

function generatedNodes(bytes) {
  const { nodes, cache } = ListChildrenResponse.decode(bytes);
  return nodes.map((it) => ({
    ...it,
    properties: propertiesFromWire(it.properties),
    cache: cacheStatusFromWire(cache),
  }));
}

describe("nodes that go straight to bytes and back", () => {
  it("are written as the generated code writes them", () => {
    const law = fc.property(page, (nodes) => {
      const writer = new FieldWriter(0);
      for (const each of nodes) atOnce(writeNode(writer, each, each));

      const generated = ListChildrenResponse.encode({
        nodes: nodes.map(nodeToWire),
        nextPageToken: "",
        cache: 0,
      });
      expect(writer.bytes().equals(generated.finish())).toBe(true);
    });
    fc.assert(law, SEED);
  });

  it("are read as the generated code reads them, with unknown fields at every level", () => {
    const law = fc.property(page, fc.boolean(), (nodes, isLater) => {
      const bytes = generatedBytes(nodes, isLater ? new LaterWriter().unknownField() : undefined);
      const read = decodeNodes(ListChildrenResponse, bytes, true);

      expect(read.nodes).toEqual(generatedNodes(bytes));
      expect(read.rest.nextPageToken).toBe("next");
    });
    fc.assert(law, SEED);
  });

  it("are refused when damaged, or else read as the generated code reads them", () => {
    let accepted = 0;
    const law = fc.property(node(value), damage, (given, harm) => {
      const bytes = harm(generatedBytes([given]));
      let read;
      try {
        read = decodeNodes(ListChildrenResponse, bytes, true);
      } catch (error) {
        return error instanceof MalformedMessage || error instanceof GraftwayError;
      }
      accepted++;
      expect(read.nodes).toEqual(generatedNodes(bytes));
    });
    fc.assert(law, { ...SEED, numRuns: 1000 });
    expect(accepted).toBeGreaterThan(50);
  });

  it("have bare numbers for whole doubles, unless they are to be exact", () => {
    const bytes = atOnce(encodeNodeReply(nodeWith({ a: double(5), b: [{ c: double(0) }] })));

    expect(decodeNode(GetNodeResponse, bytes).properties).toEqual({ a: 5, b: [{ c: 0 }] });
    expect(decodeNode(GetNodeResponse, bytes, true).properties.a).toStrictEqual(double(5));
  });

  it("fit their room by leaving out only their largest properties", () => {
    const sizes = fc.array(fc.oneof(fc.nat(3000), fc.constant(200_000)), { maxLength: 8 });
    const law = fc.property(sizes, fc.integer({ min: 200, max: 9000 }), (lengths, room) => {
      const properties = Object.fromEntries(lengths.map((size, i) => [`p${i}`, "x".repeat(size)]));
      const writer = new FieldWriter();
      const result = atOnce(writeNodeWithin(writer, nodeWith(properties), room));
      const { properties: kept, omittedProperties } = decodeNode(GetNodeResponse, writer.bytes());

      expect(writer.length).toBeLessThanOrEqual(room);
      expect(result).toBe(atOnce(encodeNodeReply(nodeWith(properties))).length > room ? "cut" : "whole");
      expect([...Object.keys(kept), ...omittedProperties].sort()).toEqual(Object.keys(properties));

      const smallestGone = Math.min(...omittedProperties.map((name) => properties[name].length));
      expect(Object.values(kept).filter((each) => each.length > smallestGone)).toEqual([]);
      expect(writer.length + smallestGone).toBeGreaterThan(room - 100);
    });
    fc.assert(law, SEED);
  });

  it("are not encoded in full where they are left out", () => {
    const unreachable = {
      get a() {
        throw new Error("The end of the list was encoded.");
      },
    };
    const writer = new FieldWriter();
    atOnce(
      writeNodeWithin(writer, nodeWith({ big: [...Array(200_000).fill(1), unreachable], small: 1 }), 1000),
    );

    expect(decodeNode(GetNodeResponse, writer.bytes())).toMatchObject({
      properties: { small: 1 },
      omittedProperties: ["big"],
    });
  });

  it.each([
    ["a long list", { list: Array(200_000).fill(1) }],
    ["many short lists", { lists: Array(2000).fill(Array(100).fill(1)) }],
    ["many properties", Object.fromEntries(Array.from({ length: 50_000 }, (_, i) => [`p${i}`, i]))],
  ])("are written in steps if they have %s", (_, properties) => {
    const { pauses, value: bytes } = counted(encodeNodeReply(nodeWith(properties)));
    expect(pauses).toBeGreaterThanOrEqual(Math.floor(bytes.length / 2 ** 17) - 1);
    expect(pauses).toBeGreaterThan(3);
  });
});
