import { randomBytes } from "node:crypto";
import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { escapeItem, escapeName, unescapeUnits } from "../../../gateway/features/transfer/formats/escapes.js";
import { Binary } from "../../../model/binary.js";
import { Path } from "../../../model/path.js";
import * as scalar from "../../../model/scalar.js";
import { mapLeaves } from "../../../model/value.js";
import { readXml } from "../../../model/xml/reader.js";
import { law, names, values } from "../../model/arbitraries.js";
import { testGateway } from "../../support/gateway.js";
import { exported, snapshot } from "./files.js";

const gateway = await testGateway();
const { client } = gateway;
afterAll(() => gateway.close());
await client.types.registerNamespace("gw", "urn:test:gw");

let serial = 0;

/** A commit takes no bare handle and no dangling strong reference, and a reference holds a key. */
function storable(leaf) {
  if (leaf instanceof Binary && !leaf.data) return null;
  const isReference = leaf instanceof scalar.Scalar && /reference/i.test(leaf.type);
  return isReference ? scalar.weakReference(`local:${leaf.text}`) : leaf;
}

const awkward = fc.constantFrom(
  "a",
  "a",
  "jcr:root",
  "gw:x",
  "sv:node",
  "_x0041_",
  "\u0001",
  " ",
  "\r\n",
  "xmlns",
  "$date",
);
const properties = fc
  .array(fc.tuple(fc.oneof(awkward, names, fc.constant("__proto__")), values), { maxLength: 5 })
  .map((entries) => mapLeaves(Object.fromEntries(entries), storable));

const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    name: fc.oneof(awkward, names),
    type: fc.constantFrom("nt:unstructured", "pdf:page", "a label"),
    mixins: fc.subarray(["mix:created", "mix:title"]),
    properties,
    children: fc.oneof({ maxDepth: 2 }, fc.constant([]), fc.array(tie("tree"), { maxLength: 4 })),
  }),
}));

function createsOf({ name, children, ...content }, parent, index = 1) {
  const below = children.flatMap((child, i) => {
    const namesakes = children.slice(0, i).filter((other) => other.name === child.name);
    return createsOf(child, parent.child(name, index), namesakes.length + 1);
  });
  return [{ op: "create", path: parent.child(name), sibling: true, parents: true, ...content }, ...below];
}

function* piecesOf(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

/** Stores a tree, exports it, imports that elsewhere, and gives both as data. */
async function throughFile(top, view, pieceSize = 4096) {
  const [here, there] = [Path.of(`t${serial++}`), Path.of(`t${serial++}`)];
  await client.commit(createsOf(top, here));
  const file = await buffer(client.export(here.child(top.name), { view }));
  await client.import(there, piecesOf(file, pieceSize), { parents: true });
  return [await snapshot(client, here.child(top.name)), await snapshot(client, there.child(top.name))];
}

describe.each(["system", "json"])("export then import as %s", (view) => {
  it("gives an equal tree", async () => {
    const isEqual = fc.asyncProperty(tree, fc.integer({ min: 200, max: 4000 }), async (top, pieceSize) => {
      const [original, copy] = await throughFile(top, view, pieceSize);
      expect(copy).toEqual(original);
    });
    await fc.assert(isEqual, { numRuns: 40 });
  }, 120_000);

  it("keeps what JCR or JSON has no word for", async () => {
    const properties = {
      ...{ none: null, empty: [], one: ["a"], mixed: [1, "1", [scalar.double(1)]], nothing: {}, "": "" },
      ...{ zero: -0, nan: NaN, huge: 1e20, exact: 2n ** 63n - 1n, price: scalar.decimal("1.10") },
      ...{ control: "a\0\u001b\uffff", spaces: " \r\n\t ", markup: "]]><&", mark: "\ufeff\u0001" },
      id: scalar.tagged("objectId", "64f0"),
      lookalike: { $date: "no", $$long: 1, $ref: "x" },
      bytes: [randomBytes(300_000), Buffer.alloc(0)],
      inside: { bytes: randomBytes(100_000), text: "é😀\\\n".repeat(30_000) },
    };
    const [original, copy] = await throughFile({ name: "n", properties, children: [] }, view, 50_001);
    expect(Object.keys(copy.properties).sort()).toEqual(Object.keys(properties).sort());
    expect(copy).toEqual(original);
  });
});

describe("document view", () => {
  it("keeps any names, their order, and strings that XML can hold", async () => {
    const child = fc.record({
      name: fc.oneof(awkward, names),
      properties: fc.oneof(awkward, names).map((name) => ({ [name]: ' "<&>\r\n\t_x0020_ ' })),
      children: fc.constant([]),
    });
    const isEqual = fc.asyncProperty(fc.array(child, { maxLength: 12 }), async (children) => {
      const [original, copy] = await throughFile({ name: "top", children }, "document");
      expect(copy).toEqual(original);
    });
    await fc.assert(isEqual, { numRuns: 10 });
  }, 60_000);

  it("escapes any text reversibly", () => {
    const texts = fc.oneof(names, fc.string({ unit: fc.constantFrom("_", "x", "0041", " ", "_x", "1") }));
    law(texts, (text) => {
      expect(unescapeUnits(escapeName(text))).toBe(text);
      expect(unescapeUnits(escapeItem(text))).toBe(text);
    });
    expect(escapeName("1 a:b")).toBe("_x0031__x0020_a_x003A_b");
  });

  it("gets types, lists and bytes back from the node type", async () => {
    await client.types.register(
      "[Kit] - sizes (long) multiple - tags (string) multiple - made (date) - data (binary)",
    );
    const properties = { sizes: [1, 2], tags: ["a b", "c"], made: new Date(0), data: randomBytes(20_000) };
    const [original, copy] = await throughFile(
      { name: "kit", type: "Kit", properties, children: [] },
      "document",
    );
    expect(copy).toEqual(original);
  });

  it("keeps text between tags as jcr:xmltext, and writes it back as text", async () => {
    await client.import("/", "<p>one <b>two</b> &amp; <![CDATA[<three>]]></p>");
    expect((await client.get("/p/jcr:xmltext[2]")).properties).toEqual({ "jcr:xmlcharacters": " & <three>" });
    expect(await exported(client, "/p", { view: "document" })).toContain(
      '>one <b jcr:primaryType="nt:unstructured">two</b> &amp; &lt;three&gt;</p>',
    );
  });
});

it("writes standard system view for what JCR has", async () => {
  const target = await client.create(
    "/standard/target",
    {},
    { mixins: ["mix:referenceable"], parents: true },
  );
  await client.create("/standard/holder", { to: scalar.reference(target.key), n: [1], bad: "\u0001" });
  const uuid = target.key.slice("local:".length);

  const xml = await exported(client, "/standard");
  expect(xml).toContain(`sv:name="jcr:uuid" sv:type="String"><sv:value>${uuid}</sv:value>`);
  expect(xml).toContain(`sv:name="to" sv:type="Reference"><sv:value>${uuid}</sv:value>`);
  expect(xml).toContain('sv:name="n" sv:type="Long" sv:multiple="true"><sv:value>1</sv:value>');
  expect(xml).toContain('xsi:type="xs:base64Binary">AQ==</sv:value>');
});

it.each([
  ["plain", "", ""],
  ["CDATA", "<![CDATA[", "]]>"],
])("never holds a long %s text whole", async (_, before, after) => {
  const text = "abc\n".repeat(100_000);
  const options = { textInPieces: true, maxTokenLength: 50_000 };
  let read = "";
  for await (const event of readXml([Buffer.from(`<a>${before}${text}${after}</a>`)], options))
    if (event.type === "text") read += event.text;
  expect(read).toBe(text);
});
