import fs from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { decimal } from "../../../model/scalar.js";
import { runCli } from "../../support/cli.js";
import { testGateway } from "../../support/gateway.js";
import {
  folderWith,
  kindOf,
  KINDS,
  names,
  openWritable,
  outcome,
  text,
  useMongo,
} from "../../support/setup.js";

const ORDER = {
  type: "object",
  required: ["total"],
  properties: {
    total: { type: "number", minimum: 0 },
    code: { pattern: "^(a+)+b$" },
    at: { format: "date-time" },
  },
  additionalProperties: false,
};
const xsd = (body) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">${body}</xs:schema>`;
const TOTAL = xsd(`<xs:element name="total" type="xs:decimal"/>`);

const mongo = useMongo();
const gateway = await testGateway();
const { client } = gateway;
afterAll(() => gateway.close());

let count = 0;
async function bound(schema, options = {}) {
  const { path } = await client.create(`/n${++count}`);
  await client.schemas.bind(path, schema, options);
  return path;
}

it.each(KINDS.filter((kind) => kind !== "folder"))(
  "holds documents in %s to a schema, through every alias",
  async (kind) => {
    const { client } = await openWritable(kind, mongo);
    await client.schemas.bind("/at", ORDER);

    expect(await outcome(client.create("/alias/bad", { total: -1 }))).toBe(
      "invalid: /alias/bad does not meet its JSON Schema: /total must be >= 0, but is -1 (rule #/properties/total/minimum).",
    );
    await client.create("/alias/good", { total: decimal("1.50"), at: new Date() });
    expect(await kindOf(client.update("/at/good", { set: { total: 2 } }))).toBe("ok");
    expect(await outcome(client.update("/at/good", { set: { extra: 1 } }))).toContain(`"extra"`);
    expect(await kindOf(client.update("/at/good", { unset: ["total"] }))).toBe("invalid");

    await client.create("/elsewhere", { total: "x" });
    expect(await kindOf(client.copy("/elsewhere", "/at/copy"))).toBe("invalid");
    expect(await names(client, "/at")).toEqual(["good"]);

    await client.schemas.unbind("/alias");
    expect(await kindOf(client.create("/at/bad", { total: -1 }))).toBe("ok");
  },
);

it.each(["local", "folder"])("holds files in %s to their schemas, however they get there", async (kind) => {
  const { client } = await openWritable(kind, mongo);
  await client.write("/at/in/good.json", `{"total": 1}`, { parents: true });
  await client.create("/at/out", {}, { type: "nt:folder" });
  await client.write("/at/out/sub/bad.json", `{"total": -1}`, { parents: true });
  await client.schemas.bind("/at/in", ORDER);
  await client.schemas.bind("/at/in", TOTAL);

  expect(await outcome(client.write("/alias/in/good.json", `{"total": `))).toContain("good.json:1:");
  expect(await kindOf(client.write("/at/in/good.json", "x", { append: true }))).toBe("invalid");
  expect(await outcome(client.write("/at/in/new/a.xml", "<total>\nx</total>", { parents: true }))).toMatch(
    /XSD: line \d.*decimal/,
  );
  expect(await outcome(client.move("/at/out", "/at/in/out"))).toContain(
    "/at/in/out/sub/bad.json does not meet",
  );
  expect(await kindOf(client.copy("/at/out/sub/bad.json", "/at/in/b.json"))).toBe("invalid");
  expect(await names(client, "/at/in")).toEqual(["good.json"]);
  expect(await text(client, "/at/in/good.json")).toBe(`{"total": 1}`);

  await client.write("/at/in/notes.txt", "anything");
  expect(await kindOf(client.move("/at/in/notes.txt", "/at/in/notes.JSON"))).toBe("invalid");
  const wide = Buffer.from(`\ufeff<?xml version="1.0" encoding="UTF-16"?><total>1.5</total>`, "utf16le");
  await client.write("/at/in/deep/a.xml", wide, { parents: true });
  expect(await client.readBytes("/at/in/deep/a.xml")).toEqual(wide);
});

describe("JSON Schemas", () => {
  it("is not hung by a pattern that backtracks", async () => {
    const creating = client.create(`${await bound(ORDER)}/a`, { total: 1, code: "a".repeat(10_000) });
    expect(await outcome(creating)).toContain("must match pattern");
  });

  it("gives a verdict on a document that takes long, or is large", async () => {
    const path = await bound({ properties: { list: { uniqueItems: true } } });
    const list = Array.from({ length: 2000 }, (_, n) => ({ n }));
    expect(await kindOf(client.create(`${path}/a`, { list }))).toBe("ok");
    expect(await kindOf(client.create(`${path}/b`, { list: [{ n: 0 }, ...list] }))).toBe("invalid");
    expect(await kindOf(client.create(`${path}/c`, { list: [1, 1], text: "x".repeat(100_000) }))).toBe(
      "invalid",
    );
  });

  it("covers only so many levels, or only the files named", async () => {
    const shallow = await bound(ORDER, { depth: 1 });
    await client.create(`${shallow}/a`, { total: 1 });
    await client.create(`${shallow}/a/line`, { anything: 1 });
    expect(await kindOf(client.move(`${shallow}/a/line`, `${shallow}/line`))).toBe("invalid");

    const yaml = await bound("required: [total]", { files: "*.yaml" });
    await client.create(`${yaml}/document`);
    await client.write(`${yaml}/a.yaml`, "total: 1");
    expect(await kindOf(client.write(`${yaml}/b.yaml`, "sum: 1"))).toBe("invalid");
  });

  it("checks a subtree that is moved so that a part of it comes to lie at the bound path", async () => {
    await client.create("/above/orders", {}, { parents: true });
    await client.schemas.bind("/above/orders", ORDER);
    await client.create("/other/orders/bad", {}, { parents: true });
    await client.remove("/above", { recursive: true });
    expect(await kindOf(client.move("/other", "/above"))).toBe("invalid");
  });

  it("refuses to bind over content that breaks the schema, unless told to skip it", async () => {
    await client.create("/old/bad", {}, { parents: true });
    expect(await outcome(client.schemas.bind("/old", ORDER))).toMatch(
      /^refused: \/old\/bad does not meet.*nt:folder/,
    );
    expect(await client.schemas.at("/old")).toEqual([]);

    await client.schemas.bind("/old", ORDER, { skipExisting: true });
    expect(await client.schemas.at("/old")).toEqual([
      { path: "/old", kind: "json", schema: JSON.stringify(ORDER) },
    ]);
  });

  it("resolves references among the includes", async () => {
    const path = await bound({ $ref: "order.json" }, { includes: { "order.json": ORDER } });
    expect(await kindOf(client.create(`${path}/a`, { total: -1 }))).toBe("invalid");
  });
});

it.each([
  [{ type: "objekt" }, "JSON Schema is not valid"],
  [{ $ref: "missing.json" }, "Nothing is fetched"],
  [{ pattern: "(?<=a)b" }, "lookaround"],
  [{ $schema: "http://json-schema.org/draft-04/schema#" }, "Use draft"],
  ["{\n  nope", ":2:"],
  ["// a note\n{}", "comment"],
  [" ", "nothing in"],
  ["<broken", "XSD is not valid"],
  [xsd(`<xs:include schemaLocation="missing.xsd"/>`), "Nothing is fetched"],
])("refuses the schema %j", async (schema, message) => {
  expect(await outcome(bound(schema))).toContain(message);
});

it("reads no file that an entity names", async () => {
  const secret = join(folderWith({ "total.txt": "1" }), "total.txt");
  const xml = `<!DOCTYPE total [<!ENTITY e SYSTEM "${secret}">]><total>&e;</total>`;
  expect(await kindOf(client.write(`${await bound(TOTAL)}/a.xml`, xml))).toBe("invalid");
});

it("binds an XSD with its includes from the command line", async () => {
  const cwd = folderWith({
    "main.xsd": xsd(`<xs:include schemaLocation="parts/total.xsd"/>`),
    "parts/total.xsd": TOTAL,
  });
  fs.writeFileSync(join(cwd, "bad.xml"), "<sum/>");
  const options = { server: gateway.address, cwd };
  await client.create("/invoices");

  const binding = await runCli(
    ["schemas", "bind", "main.xsd", "/invoices", "--include", "parts/total.xsd"],
    options,
  );
  expect(binding.stdout + binding.stderr).toBe("Bound *.xml in /invoices to main.xsd\n");
  expect((await runCli(["put", "bad.xml", "/invoices/bad.xml"], options)).stderr).toContain("'sum'");
  expect(await kindOf(client.write("/invoices/good.xml", "<total>1</total>"))).toBe("ok");
});
