import { afterAll, expect, it } from "vitest";
import { reference } from "../../../model/scalar.js";
import { testGateway } from "../../support/gateway.js";

const { client, close } = await testGateway();
afterAll(close);

await client.types.register("<b = 'urn:b'> [b:Boat] > nt:unstructured, mix:referenceable");
const moor = (name, properties) =>
  client.create(`/Old Port/${name}`, properties, { type: "b:Boat", parents: true });
const gull = await moor("Sea Gull", { sail: "red" });
const uuid = (await client.get(gull.path)).properties["jcr:uuid"];
await moor("Tern", { sail: "sea green", tows: reference(gull.key) });
await moor("Wren", { tows: uuid });
await client.indexes.create("tows");

const firstColumn = async (sql) => (await client.query(sql).toArray()).map((row) => Object.values(row)[0]);
const namesWhere = (condition) =>
  firstColumn(`SELECT NAME() FROM [b:Boat] AS b WHERE ${condition} ORDER BY 1`);

it.each([
  ["CONTAINS([b:Boat].*, 'red')", ["Sea Gull"]],
  ["[b:Boat].sail = 'red'", ["Sea Gull"]],
  ["NAME([b:Boat]) = 'Tern' AND ISCHILDNODE([b:Boat], '/Old Port')", ["Tern"]],
  ["ISSAMENODE(b, ['/Old Port/Tern'])", ["Tern"]],
  ['ISSAMENODE(["/Old Port/Tern"])', ["Tern"]],
  ["CONTAINS([jcr:name], 'sea')", ["Sea Gull"]],
  ["NOT CONTAINS(b.[jcr:name], 'sea')", ["Tern", "Wren"]],
  ["tows = 'UUID'", ["Tern", "Wren"]],
  ["tows IN ('UUID', 'other')", ["Tern", "Wren"]],
  ["tows = CAST('UUID' AS REFERENCE)", ["Tern", "Wren"]],
  ["tows <> 'UUID'", []],
  ["REFERENCE() = 'UUID'", ["Tern"]],
  ["REFERENCE(b.tows) IN ('UUID')", ["Tern"]],
])("finds the nodes where %s", async (condition, names) => {
  expect(await namesWhere(condition.replace("UUID", uuid))).toEqual(names);
});

it("joins by a type's name, unless two selectors have that type", async () => {
  const join = (type) =>
    firstColumn(
      `SELECT DISTINCT NAME(p) FROM [b:Boat] AS b JOIN [${type}] AS p ON ISCHILDNODE(b, [${type}])`,
    );
  expect(await join("nt:base")).toEqual(["Old Port"]);
  await expect(join("b:Boat")).rejects.toThrow("unknown selector");
});

it("takes an alias after a star", async () => {
  expect(await firstColumn("SELECT b.* AS boat FROM [b:Boat] AS b WHERE sail = 'red'")).toEqual([gull.path]);
});

it.each(["x.[jcr:name]", "y.[jcr:name]", "NAME(x)", "NAME(y)", "NAME()"])(
  "orders a union by %s",
  async (key) => {
    const side = (name, test) => `SELECT ${name}.[jcr:name] FROM [b:Boat] AS ${name} WHERE sail ${test}`;
    const sql = `${side("x", "IS NOT NULL")} UNION ${side("y", "IS NULL")} ORDER BY ${key} DESC`;
    expect(await firstColumn(sql)).toEqual(["Wren", "Tern", "Sea Gull"]);
  },
);

it("warns that a name after a selector is a property, not an alias", async () => {
  const result = client.query("SELECT b.sail AS colour FROM [b:Boat] AS b WHERE b.colour = 'red'");
  expect(await result.toArray()).toEqual([]);
  expect(result.warnings).toEqual([expect.stringContaining("write colour alone")]);
});

it("refuses to search a pseudo-column that has no words", async () => {
  await expect(namesWhere("CONTAINS([jcr:path], 'port')")).rejects.toThrow("Use LIKE");
});
