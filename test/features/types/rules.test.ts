import fs from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { decimal, nameValue, reference, weakReference } from "../../../model/scalar.js";
import { testGateway } from "../../support/gateway.js";
import { all, files, folderWith, kindOf, memory, names, open, outcome } from "../../support/setup.js";

const CND = String.raw`
<car = 'urn:cars'>
[car:Car] > nt:unstructured
  - model (string) mandatory
  - year (string) < '(19|20)\d{2}'
  - rating (long) < '[1,5]'
  - doors (long) = '4' autocreated
  - vin (string) = 'none' autocreated protected
  - tags (string) multiple
  - owner (reference) < 'car:Person'
[car:Racer] > car:Car
  - rating (long) < '[1,10]'
[car:Person] > mix:referenceable, mix:lastModified
  - name (string)
[car:Garage]
  + * (car:Car) = car:Car
  + office (car:Office) = car:Office mandatory autocreated
[car:Office]
  - phone (string)
  + safe (nt:unstructured) = nt:unstructured autocreated protected
[car:Crate]
  + lid (nt:base) = nt:unstructured mandatory
[car:Vehicle] abstract
[car:rated] mixin
  - stars (long) mandatory < '[1,5]'
[car:Values]
  - price (decimal) < '(0,]'
  - ratio (double) < '[0,1)'
  - built (date) < '[2000-01-01,)'
  - flag (boolean)
  - kind (name) < 'car:a', 'car:b'
  - place (path) < '/cars/*'
  - photo (binary) < '[,4]'
  - friend (weakreference)
  - slow (string) < '(a+)+b'
`;

const gateway = await testGateway();
const { client } = gateway;
afterAll(() => gateway.close());
await client.types.register(CND);

let count = 0;
const fresh = () => `/n${++count}`;
const car = (properties, type = "car:Car") => client.create(fresh(), { model: "T", ...properties }, { type });
const propertiesOf = async (written) => (await client.get((await written).path)).properties;

describe("properties", () => {
  it("refuses a value out of range, naming node, property, rule and value, and stores nothing", async () => {
    const commit = client.commit([
      { op: "create", path: "/good", type: "car:Car", properties: { model: "A", rating: 5 } },
      { op: "create", path: "/bad", type: "car:Car", properties: { model: "B", rating: 6 } },
    ]);
    await expect(commit).rejects.toMatchObject({
      kind: "invalid",
      reason: "TYPE_VIOLATION",
      message: `/bad cannot have the long 6 in "rating": car:Car requires a value that meets '[1,5]'.`,
    });
    expect(await client.find("/good")).toBeUndefined();
  });

  it("matches a pattern against the whole value, though a supertype takes any property", async () => {
    expect(await kindOf(car({ year: "1999", colour: "red" }))).toBe("ok");
    expect(await outcome(car({ year: "19999" }))).toContain(`the string "19999" in "year"`);
  });

  it("is not hung by a pattern that backtracks", async () => {
    const creating = client.create(fresh(), { slow: "a".repeat(20_000) }, { type: "car:Values" });
    expect(await kindOf(creating)).toBe("invalid");
  });

  it("converts values where nothing is lost, and fills in defaults", async () => {
    expect(await propertiesOf(car({ rating: "3", year: 2001, tags: "one" }))).toEqual({
      ...{ model: "T", rating: 3, year: "2001", tags: ["one"] },
      ...{ doors: 4, vin: "none" },
    });
  });

  it.each([
    ["price", "1.10", decimal("1.10")],
    ["ratio", "0", 0],
    ["ratio", "0.1", 0.1],
    ["built", "2000-01-01", new Date("2000-01-01")],
    ["flag", "TRUE", true],
    ["kind", "car:a", nameValue("car:a")],
    ["friend", "abc", weakReference("local:abc")],
  ])("stores %s given as %j in its type", async (name, given, stored) => {
    const creating = client.create(fresh(), { [name]: given }, { type: "car:Values" });
    expect(await propertiesOf(creating)).toEqual({ [name]: stored });
  });

  it.each([
    ["price", 0],
    ["ratio", 1],
    ["ratio", NaN],
    ["ratio", "0.10000000000000000001"],
    ["built", "1999-12-31"],
    ["built", "2020-01-01T00:00:00.0001Z"],
    ["flag", 1],
    ["kind", "car:c"],
    ["place", "/cars"],
    ["place", "/carsales/x"],
    ["photo", Buffer.from("12345")],
    ["flag", [true]],
    ["flag", { a: 1 }],
    ["flags", true],
  ])("refuses %s = %j", async (name, value) => {
    const creating = client.create(fresh(), { [name]: value }, { type: "car:Values" });
    expect(await outcome(creating)).toMatch(new RegExp(`^invalid: .*"${name}"`));
  });

  it("does not round a number to fit", async () => {
    expect(await outcome(car({ rating: 2.5 }))).toContain("the double 2.5");
  });

  it("judges updates, increments included, by what the whole commit leaves", async () => {
    const { path } = await car({ rating: 5 });
    expect(await kindOf(client.update(path, { increment: { rating: 1 } }))).toBe("invalid");
    expect(await outcome(client.update(path, { unset: ["model"] }))).toContain(
      `must have the property "model"`,
    );
    expect(await kindOf(client.update(path, { set: { model: null } }))).toBe("invalid");

    const away = { op: "update", path, unset: ["model"] };
    expect(await kindOf(client.commit([away, { op: "update", path, set: { model: "U" } }]))).toBe("ok");
  });

  it("protects a property, but lets a node be written back as it was read", async () => {
    expect(await outcome(car({ vin: "x" }))).toContain("car:Car protects it");
    const { path } = await car({});
    expect(await kindOf(client.update(path, { unset: ["vin"] }))).toBe("invalid");
    expect(await kindOf(client.update(path, { set: (await client.get(path)).properties }))).toBe("ok");
  });

  it("lets a subtype redefine a property", async () => {
    expect(await kindOf(car({ rating: 9 }, "car:Racer"))).toBe("ok");
    const { path } = await car({ rating: 9 }, "car:Racer");
    expect(await kindOf(client.update(path, { type: "car:Car" }))).toBe("invalid");
  });

  it("checks the type of a reference's target", async () => {
    const person = await client.create(fresh(), {}, { type: "car:Person" });
    const other = await client.create(fresh());
    expect(await kindOf(car({ owner: person.key }))).toBe("ok");
    expect(await outcome(car({ owner: reference(other.key) }))).toContain(
      "a target of the type 'car:Person'",
    );
  });
});

describe("types and mixins", () => {
  it.each([
    [{ type: "car:Vehicle" }, "abstract"],
    [{ type: "car:rated" }, "it is a mixin"],
    [{ mixins: ["car:Office"] }, "not a mixin"],
    [{ type: "car:Carr" }, "Did you mean car:Car?"],
    [{ type: "nt:fodler" }, "Did you mean nt:folder?"],
    [{ mixins: ["car:rated"] }, `"stars"`],
  ])("refuses %j", async (options, message) => {
    expect(await outcome(client.create(fresh(), {}, options))).toContain(message);
  });

  it("takes any other name as a label", async () => {
    const { path } = await client.create(fresh(), { a: 1 }, { type: "pdf:page", mixins: ["mine"] });
    expect(await kindOf(client.create(`${path}/child`))).toBe("ok");
  });

  it("converts what is there when a mixin arrives", async () => {
    const { path } = await client.create(fresh(), { stars: "4" });
    expect(await propertiesOf(client.update(path, { addMixins: ["car:rated"] }))).toEqual({ stars: 4 });
  });

  it("keeps jcr:uuid equal to the id: on arrival, on a copy, and not after the mixin has gone", async () => {
    const { path, key } = await client.create(fresh(), { "jcr:uuid": "planted" });
    const referenceable = await propertiesOf(client.update(path, { addMixins: ["mix:referenceable"] }));
    expect(`local:${referenceable["jcr:uuid"]}`).toBe(key);

    const copy = await client.copy(path, fresh());
    expect(copy.key).not.toBe(key);
    expect(`local:${(await propertiesOf(copy))["jcr:uuid"]}`).toBe(copy.key);
    expect(await propertiesOf(client.update(path, { removeMixins: ["mix:referenceable"] }))).toEqual({});
  });

  it("notes the time of a change", async () => {
    const old = new Date(0);
    const { path } = await client.create(fresh(), { "jcr:lastModified": old }, { type: "car:Person" });
    const properties = await propertiesOf(client.update(path, { set: { name: "Ann" } }));
    expect(properties["jcr:lastModified"].getTime()).toBeGreaterThan(0);
  });

  it("finds subtypes and registered URIs in a query", async () => {
    await car({ model: "found" }, "car:Racer");
    const rows = await client.query("SELECT model FROM [{urn:cars}Car] WHERE model = 'found'").toArray();
    expect(rows).toEqual([{ model: "found" }]);
  });
});

describe("children", () => {
  const garage = async () => (await client.create(fresh(), {}, { type: "car:Garage" })).path;

  it("auto-creates children and theirs, once, also in a copy", async () => {
    const path = await garage();
    const copy = await client.copy(path, fresh());
    expect(await names(client, copy.path)).toEqual(["office"]);
    expect(await names(client, `${copy.path}/office`)).toEqual(["safe"]);
  });

  it("lets the commit bring its own auto-created child", async () => {
    const path = fresh();
    await client.commit([
      { op: "create", path, type: "car:Garage" },
      { op: "create", path: `${path}/office`, properties: { phone: "1" } },
    ]);
    expect(await all(client.list(path))).toMatchObject([
      { primaryType: "car:Office", properties: { phone: "1" } },
    ]);
  });

  it("gives a child the default type, and refuses other types, moved ones too, and namesakes", async () => {
    const path = await garage();
    await client.create(`${path}/a`, { model: "A" });
    expect((await client.get(`${path}/a`)).primaryType).toBe("car:Car");

    expect(await outcome(client.create(`${path}/b`, {}, { type: "nt:folder" }))).toContain(
      "requires car:Car",
    );
    expect(await kindOf(client.move((await client.create(fresh())).path, `${path}/c`))).toBe("invalid");
    expect(await kindOf(client.update(`${path}/a`, { type: "nt:unstructured" }))).toBe("invalid");
    expect(await outcome(client.create(`${path}/a`, { model: "A" }, { sibling: true }))).toContain(
      "only one child",
    );
  });

  it("keeps a mandatory child, unless the commit replaces it", async () => {
    const path = fresh();
    expect(await outcome(client.create(path, {}, { type: "car:Crate" }))).toContain(`the child "lid"`);
    const lid = { op: "create", path: `${path}/lid` };
    await client.commit([{ op: "create", path, type: "car:Crate" }, lid]);

    expect(await kindOf(client.remove(lid.path))).toBe("invalid");
    expect(await kindOf(client.move(lid.path, fresh()))).toBe("invalid");
    const removeThenMove = [
      { op: "remove", path: lid.path },
      { op: "move", path, to: fresh() },
    ];
    expect(await kindOf(client.commit(removeThenMove))).toBe("invalid");
    expect(await kindOf(client.commit([{ op: "remove", path: lid.path }, lid]))).toBe("ok");
    expect(await kindOf(client.remove(path, { recursive: true }))).toBe("ok");
  });

  it("keeps a protected child", async () => {
    expect(await outcome(client.remove(`${await garage()}/office/safe`))).toContain("protects it");
  });

  it("checks the children of a node that changes its type", async () => {
    const path = fresh();
    await client.create(`${path}/stray`, {}, { parents: true });
    expect(await outcome(client.update(path, { type: "car:Garage" }))).toContain(`${path}/stray cannot be`);
  });
});

describe("files and folders", () => {
  it("lets a folder hold files, documents and extra properties, and makes missing parents folders", async () => {
    const { path } = await client.create(fresh(), { note: "x" }, { type: "nt:folder" });
    await client.write(`${path}/a/b.txt`, "text", { parents: true });
    await client.update(`${path}/a/b.txt`, { set: { author: "Ann" } });
    await client.create(`${path}/document`, { a: 1 });

    expect((await all(client.list(path))).map((it) => it.primaryType)).toEqual([
      "nt:folder",
      "nt:unstructured",
    ]);
    expect((await client.get(`${path}/a/b.txt`)).properties).toMatchObject({
      author: "Ann",
      "jcr:created": expect.any(Date),
    });
    expect(await kindOf(client.create(`${path}/a/b.txt/child`))).toBe("invalid");
  });

  it("copies between a folder and the own tree without leaving bookkeeping behind", async () => {
    const root = folderWith({ "in/a.txt": "a" });
    const { client } = await open({ docs: files(root) });
    await client.copy("/docs/in", "/own");
    await client.copy("/own", "/docs/out", { allowPartial: true });

    expect(fs.readFileSync(join(root, "out/a.txt"), "utf8")).toBe("a");
    const keysAt = async (path) => Object.keys((await client.get(path)).properties).sort();
    expect(await keysAt("/docs/out/a.txt")).toEqual(await keysAt("/docs/in/a.txt"));
  });
});

it("holds a mounted source to registered types, and leaves its other nodes alone", async () => {
  const { client } = await open({ scratch: memory(), docs: files(folderWith({ "a.txt": "a" })) });
  await client.types.register(CND);

  expect(await kindOf(client.create("/scratch/a", { model: "A", rating: 9 }, { type: "car:Car" }))).toBe(
    "invalid",
  );
  await client.create("/scratch/garage", {}, { type: "car:Garage" });
  expect(await names(client, "/scratch/garage/office")).toEqual(["safe"]);
  expect(await kindOf(client.remove("/scratch/garage/office", { recursive: true }))).toBe("invalid");

  await client.create("/scratch/folder", {}, { type: "nt:folder" });
  expect((await client.get("/scratch/folder")).properties).toEqual({});

  expect(await kindOf(client.update("/docs/a.txt", { addMixins: ["car:rated"], set: { stars: 9 } }))).toBe(
    "invalid",
  );
  await client.update("/docs/a.txt", { addMixins: ["car:rated"], set: { stars: "2" } });
  await client.write("/docs/a.txt", "b");
  expect((await client.get("/docs/a.txt")).properties.stars).toBe(2);
});
