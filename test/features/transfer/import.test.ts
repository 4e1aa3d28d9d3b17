import { randomUUID } from "node:crypto";
import { afterAll, beforeEach, describe, expect, it } from "vitest";
import { reference, weakReference } from "../../../model/scalar.js";
import { fails } from "../../model/arbitraries.js";
import { testGateway } from "../../support/gateway.js";
import { exported, namesIn, node, property, referenceable, SV, typed } from "./files.js";

const gateway = await testGateway();
const { client } = gateway;
afterAll(() => gateway.close());

let [at, a, b] = ["", "", ""];
beforeEach(async () => {
  [at, a, b] = [`/${randomUUID()}`, randomUUID(), randomUUID()];
  await client.create(at);
});

const valueAt = async (path, name) => (await client.get(at + path)).properties[name];
const many = (count) => Array.from({ length: count }, (_, i) => node("n", property("i", "Long", i)));

describe("an export from a JCR repository", () => {
  it("keeps its UUIDs, protected properties, forward references and files", async () => {
    const file = typed(
      "a.txt",
      "nt:file",
      property("jcr:created", "Date", "2008-07-07T23:57:28.345+02:00"),
      typed("jcr:content", "nt:resource", property("jcr:data", "Binary", "aGVs&#13;\nbG8=")),
    );
    const versioned = referenceable("target", b, property("jcr:baseVersion", "Reference", randomUUID()));
    const xml = referenceable("site", a, property("to", "Reference", b), file, versioned);

    expect(await client.import(at, xml)).toEqual({
      ...{ paths: [`${at}/site`], view: "system", nodeCount: 4, clashCount: 0, warnings: [] },
    });
    expect((await client.get(`${at}/site/target`)).key).toBe(`local:${b}`);
    expect(await valueAt("/site", "to")).toEqual(reference(`local:${b}`));
    expect(await valueAt("/site/a.txt", "jcr:created")).toEqual(new Date("2008-07-07T21:57:28.345Z"));
    expect(String(await client.readBytes(`${at}/site/a.txt`))).toBe("hello");
  });

  it("goes by namespace, not by prefix, and registers new namespaces", async () => {
    await client.types.registerNamespace("known", "urn:known");
    const content = `${property("k:p", "Path", "/k:a/fresh:b")}</sv:node>`;
    await client.import(
      at,
      `<sv:node ${SV} xmlns:k="urn:known" xmlns:fresh="urn:fresh" sv:name="k:n">${content}`,
    );

    expect(String(await valueAt("/known:n", "known:p"))).toBe("/known:a/fresh:b");
    expect(await client.types.namespaces()).toContainEqual(expect.objectContaining({ prefix: "fresh" }));
  });

  it("puts an exported root's children and properties on the parent, without jcr:system", async () => {
    const root = typed(
      "jcr:root",
      "rep:root",
      property("p", "Long", 1),
      node("jcr:system", node("x")),
      node("a"),
      node("a"),
    );
    const { paths, warnings } = await client.import(at, root);

    expect(paths).toEqual([`${at}/a`, `${at}/a[2]`]);
    expect(warnings).toEqual([expect.stringContaining("jcr:system")]);
    expect(await valueAt("", "p")).toBe(1);
    expect((await client.import(`${at}/x/y`, root, { parents: true })).paths).toEqual([`${at}/x`]);
    expect(await namesIn(client, `${at}/x/y`)).toEqual(["a", "a"]);
  });

  it("makes a list of one value where the type wants a list", async () => {
    await client.types.register("[Tagged] - tags (string) multiple");
    await client.import(at, typed("n", "Tagged", property("tags", "String", "one")));
    expect(await valueAt("/n", "tags")).toEqual(["one"]);
  });
});

describe("when a UUID is taken", () => {
  const file = () =>
    node("new", node("first", property("to", "Reference", a, b)), referenceable("twin", a, node("inner")));
  beforeEach(async () => {
    const old = node(
      "old",
      node("before"),
      referenceable("twin", a, node("gone")),
      referenceable("after", b),
    );
    await client.import(at, old);
  });

  it("gives a new one by default, and the file's references follow it", async () => {
    expect(await client.import(at, file())).toMatchObject({ clashCount: 1 });

    const twin = await client.get(`${at}/new/twin`);
    expect(twin.key).not.toBe(`local:${a}`);
    expect(`local:${twin.properties["jcr:uuid"]}`).toBe(twin.key);
    expect(await valueAt("/new/first", "to")).toEqual([reference(twin.key), reference(`local:${b}`)]);
  });

  it("can remove the other node, whose referrers then point at the new one", async () => {
    await client.create(`${at}/holder`, { to: reference(`local:${a}`) });
    await client.import(at, file(), { uuidClash: "remove" });

    expect(await namesIn(client, `${at}/old`)).toEqual(["before", "after"]);
    expect((await client.get({ key: `local:${a}` })).path).toBe(`${at}/new/twin`);
  });

  it("can replace the other node, in its place among its siblings", async () => {
    const { paths } = await client.import(at, file(), { uuidClash: "replace" });

    expect(paths).toEqual([`${at}/old/twin`, `${at}/new`]);
    expect(await namesIn(client, `${at}/old`)).toEqual(["before", "twin", "after"]);
    expect(await namesIn(client, `${at}/old/twin`)).toEqual(["inner"]);
    expect(await namesIn(client, `${at}/new`)).toEqual(["first"]);
  });

  it("can fail, and says by which node", async () => {
    await expect(client.import(at, file(), { uuidClash: "fail" })).rejects.toEqual(
      fails("already-exists", `is taken by ${at}/old/twin`),
    );
    expect(await namesIn(client, at)).toEqual(["old"]);
  });

  it("restores an export over its original", async () => {
    const before = await exported(client, `${at}/old`);
    await client.remove(`${at}/old/twin`, { recursive: true });
    await client.create(`${at}/old/later`);

    await client.import(at, before, { uuidClash: "replace" });
    expect(await exported(client, `${at}/old`)).toBe(before);
  });

  it("replaces several same-name siblings, each in its own place", async () => {
    const ids = [randomUUID(), randomUUID(), randomUUID()];
    const twins = (text) => ids.map((id, i) => referenceable("s", id, property("v", "String", text + i)));
    await client.import(at, node("list", ...twins("old")));
    const [first, , third] = twins("new");
    await client.import(at, node("jcr:root", third, first), { uuidClash: "replace" });

    const values = await Promise.all([1, 2, 3].map((i) => valueAt(`/list/s[${i}]`, "v")));
    expect(values).toEqual(["new0", "old1", "new2"]);
  });

  it("never removes the node that it goes into, or one that is still referenced", async () => {
    for (const uuidClash of ["remove", "replace"])
      await expect(client.import(`${at}/old/twin`, file(), { uuidClash })).rejects.toEqual(
        fails("refused", "goes into"),
      );

    await client.create(`${at}/holder`, { to: reference((await client.get(`${at}/old/twin/gone`)).key) });
    await expect(client.import(at, file(), { uuidClash: "remove" })).rejects.toEqual(
      fails("refused", "holder"),
    );
    expect(await namesIn(client, `${at}/old/twin`)).toEqual(["gone"]);
  });

  it("needs the token of a lock on the other node", async () => {
    const { token } = await client.locks.acquire(`${at}/old/twin/gone`);
    await expect(client.import(at, file(), { uuidClash: "replace" })).rejects.toMatchObject({
      reason: "LOCKED",
    });
    await client.import(at, file(), { uuidClash: "replace", lockTokens: [token] });
    expect(await namesIn(client, `${at}/old/twin`)).toEqual(["inner"]);
  });
});

describe("an import is all or nothing", () => {
  it("is refused by a node type, after many good nodes", async () => {
    await client.types.register(
      `<car='urn:car'> [car:Car] - rating (long) < '[1,5]' - year (string) < '(19|20)\\d{2}'`,
    );
    const car = (rating, year) =>
      typed("car", "car:Car", property("rating", "Long", rating), property("year", "String", year));
    const lot = (last) =>
      node("lot", ...many(450), last).replace("<sv:node", '<sv:node xmlns:unused="urn:unused"');

    await expect(client.import(at, lot(car(6, 2008)))).rejects.toEqual(fails("invalid", `${at}/lot/car`));
    await expect(client.import(at, lot(car(5, 208)))).rejects.toEqual(fails("invalid", "year"));
    expect(await namesIn(client, at)).toEqual([]);

    await client.import(at, lot(car(5, 2008)));
    expect(await valueAt("/lot/n[450]", "i")).toBe(449);
  });

  it("is refused by a schema, a lock or a dangling reference, and registers no namespace", async () => {
    const dangling = `<sv:node ${SV} xmlns:no="urn:no" sv:name="no:n">${property("to", "Reference", a)}</sv:node>`;
    await expect(client.import(at, dangling)).rejects.toMatchObject({ reason: "DANGLING_REFERENCE" });
    expect(await client.types.namespaces()).not.toContainEqual(expect.objectContaining({ prefix: "no" }));

    await client.schemas.bind(at, { required: ["title"] });
    await expect(client.import(at, "<untitled/>")).rejects.toEqual(fails("invalid", "title"));

    await client.locks.acquire(at);
    await expect(client.import(at, '<page title="t"/>')).rejects.toMatchObject({ reason: "LOCKED" });
    expect(await namesIn(client, at)).toEqual([]);
  });

  it("stores nothing if its upload fails, even after the last tag", async () => {
    function* failing() {
      yield node("whole", ...many(250));
      throw new Error("The disk failed.");
    }
    await expect(client.import(at, failing())).rejects.toThrow("The disk failed.");
    await expect(client.import(at, `${node("whole")}<second/>`)).rejects.toEqual(fails("invalid", "root"));
    expect(await namesIn(client, at)).toEqual([]);
  });

  it("shows nothing until it ends, and then reaches caches and watchers", async () => {
    const events = client.watch(at);
    await events.next();
    async function* pausing() {
      yield `<sv:node ${SV} sv:name="big">${many(3000).join("")}`;
      expect(await client.find(`${at}/big/n`)).toBeUndefined();
      yield "</sv:node>";
    }
    await client.import(at, pausing());

    expect(await valueAt("/big/n", "i")).toBe(0);
    expect((await events.next()).value).toMatchObject({ type: "created", path: `${at}/big` });
    await events.return();
  }, 60_000);
});

it("refuses a taken name, unless it is given another or may add a sibling", async () => {
  await client.import(at, "<a/>");
  await expect(client.import(at, "<a/>")).rejects.toEqual(fails("already-exists", "another name"));
  expect((await client.import(at, "<a/>", { name: "b" })).paths).toEqual([`${at}/b`]);
  expect((await client.import(at, "<a/>", { sibling: true })).paths).toEqual([`${at}/a[2]`]);
  await expect(client.import(`${at}/none`, "<a/>")).rejects.toEqual(fails("not-found", "Create it first"));
});

it("reads JSON whose keys were sorted", async () => {
  const link = `{"to": {"$weakReference": "${a}"}}`;
  await client.import(
    at,
    `{"children": [{"children": [], "name": "b", "properties": ${link}}], "name": "a"}`,
  );
  expect(await valueAt("/a/b", "to")).toEqual(weakReference(`local:${a}`));
});

it.each([
  ["UTF-16", Buffer.from('\ufeff\r\n{"name": "é"}', "utf16le"), []],
  ["UTF-16 XML", Buffer.from("\ufeff<é/>", "utf16le").swap16(), []],
  ["a declared code page", Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><é/>', "latin1"), []],
  ["a guessed code page", Buffer.from('{"name": "é"}', "latin1"), [expect.stringContaining("windows-1252")]],
])("reads %s", async (_, bytes, warnings) => {
  expect(await client.import(at, bytes)).toMatchObject({ paths: [`${at}/é`], warnings });
});

it.each([
  ["", "is empty"],
  ["name,age", "not XML or JSON"],
  ["<a>\n<b></a>", "f:2:"],
  ['<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>', "never read"],
  [node("a", property("n", "Long", "1.5")), 'f:2: in "n": The string "1.5" cannot be converted to LONG'],
  [node("a", property("n", "Number", 1)), "not a property type"],
  [node("a", property("d", "Binary", "no*base64")), "not valid base64"],
  [node("a", property("d", "Binary", "AQ==AQ==")), "not valid base64"],
  [node("a", property("p", "Long", 1), property("p", "Long", 2)), "is repeated"],
  [node("a", node("b"), property("p", "Long", 1)), "follows a child node"],
  [node("a", "stray"), "outside any <sv:value>"],
  [node("a", node("b/c")), 'f:2: "b/c" cannot be a name'],
  [node("a", referenceable("b", "same"), referenceable("c", "same")), "in the file twice"],
  ['{"name": "a", "propertys": {}}', 'Did you mean "properties"?'],
  ['{"name": "a", "children": [], "properties": {}}', 'Put "children" last'],
  ['{"name": "a",\n"children": [{}]}', 'f:2: this node has no "name"'],
  ['{"name": "a", "properties": {"p": {"$date": "2024-01-01", "q": 1}}}', "must be alone"],
  ['{"name": "a", "properties": {"p": 1,}}', "remove the comma"],
  ['{"name": "a", "properties": {"p": "cut', "cut short"],
  ['{"name": "a"} {"name": "b"}', "nothing more"],
])("refuses bad file %# and says why", async (content, message) => {
  await expect(client.import(at, content, { fileName: "f" })).rejects.toEqual(fails("invalid", message));
  expect(await namesIn(client, at)).toEqual([]);
});

it.each([
  ["XML nodes", "<a>".repeat(300) + "</a>".repeat(300)],
  ["JSON nodes", '{"children": ['.repeat(5000)],
  ["values", `{"name": "a", "properties": {"p": ${"[".repeat(5000)}`],
])("refuses %s that nest too deep", async (_, content) => {
  await expect(client.import(at, content)).rejects.toMatchObject({ kind: "exhausted" });
});
