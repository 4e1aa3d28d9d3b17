import { randomUUID } from "node:crypto";
import { describe, expect, it } from "vitest";
import { reference, weakReference } from "../../model/scalar.js";
import { all } from "../support/setup.js";
import { exported, fileWith, idOf, jsonOf, put } from "./content.js";
import { DANGLING_REFERENCE, expectRefusal, outcomeOf } from "./outcomes.js";
import { OWN_TREE, SOURCES } from "./sources.js";
import { useWorld } from "./world.js";

const world = useWorld();

/** The writer may write `mine`, and may not read `ann`. */
async function withHiddenNode() {
  const { admin } = world;
  const top = `/own/${world.unique("top")}`;
  const ann = await admin.create(`${top}/hr/ann`, { pay: 5 }, { parents: true });
  const { path: mine } = await admin.create(`${top}/mine`);
  await world.change({ roles: { writer: { write: [mine] } } });
  return { admin, top, ann, mine, writer: world.caller("writer").grpc };
}

const jsonWith = (valueOf) => (id) =>
  JSON.stringify({ name: "it", properties: { to: valueOf({ $reference: `local:${id}` }) } });

const FILES = {
  JSON: jsonWith((value) => value),
  "a list": jsonWith((value) => [value]),
  "an object": jsonWith((value) => ({ inner: [value] })),
  "a descendant": (id) =>
    jsonOf({ children: [{ name: "child", properties: { to: reference(`local:${id}`) } }] }, { name: "it" }),
  "system view": (id) => `
    <sv:node xmlns:sv="http://www.jcp.org/jcr/sv/1.0" sv:name="it">
      <sv:property sv:name="to" sv:type="Reference"><sv:value>${id}</sv:value></sv:property>
    </sv:node>`,
};

it.each(Object.entries(FILES))(
  "an import refuses a reference to a hidden node in %s just as one to no node",
  async (_, fileFor) => {
    const { admin, top, ann, mine, writer } = await withHiddenNode();
    const answerFor = async (id) => (await outcomeOf(writer.import(mine, fileFor(id)))).replaceAll(id, "ID");

    await expectRefusal(admin, top, DANGLING_REFERENCE, () => writer.import(mine, fileFor(idOf(ann))));
    expect(await answerFor(idOf(ann))).toBe(await answerFor(randomUUID()));
    expect(await outcomeOf(admin.import(mine, fileFor(idOf(ann))))).toBe("ok");
  },
);

it("a constraint on a reference does not tell a hidden node from no node", async () => {
  const { admin, ann, mine, writer } = await withHiddenNode();
  await admin.types.register("[book] [loan] - of (reference) < 'book'");
  const answerFor = async (key) =>
    (await outcomeOf(writer.create(`${mine}/it`, { of: reference(key) }, { type: "loan" }))).replace(
      key,
      "KEY",
    );

  expect(await answerFor(ann.key)).toMatch(DANGLING_REFERENCE);
  expect(await answerFor(ann.key)).toBe(await answerFor(`local:${randomUUID()}`));
});

it("a weak reference to a hidden node can be imported, and does not keep that node", async () => {
  const { admin, ann, mine, writer } = await withHiddenNode();
  await writer.import(mine, jsonOf({ properties: { to: weakReference(ann.key) } }, { name: "it" }));

  expect(await outcomeOf(admin.remove(ann.path))).toBe("ok");
});

it("a node that refers to a hidden one already can still be changed, and copied within its tree", async () => {
  const { admin, ann, mine, writer } = await withHiddenNode();
  await admin.create(`${mine}/it`, { to: reference(ann.key) });
  await writer.update(`${mine}/it`, { set: { title: "It" } });
  await writer.workspaces.copy("default", `${mine}/it`, { to: `${mine}/copy` });

  expect((await all(admin.referrers(ann.path))).map(({ path }) => path).sort()).toEqual([
    `${mine}/copy`,
    `${mine}/it`,
  ]);
});

describe.each(["new", "remove", "replace", "fail"])(
  "with uuidClash %s, the id of a hidden node",
  (uuidClash) => {
    it("is no clash, and the imported node gets another", async () => {
      const { admin, top, ann, mine, writer } = await withHiddenNode();
      const before = await exported(admin, `${top}/hr`);
      const imported = await writer.import(mine, jsonOf({}, { name: "it", id: idOf(ann) }), { uuidClash });

      expect(imported).toMatchObject({ paths: [`${mine}/it`], nodeCount: 1, clashCount: 0, warnings: [] });
      expect((await admin.get(`${mine}/it`)).key).not.toBe(ann.key);
      expect(await exported(admin, `${top}/hr`)).toBe(before);
    });

    it("is no clash on a descendant, and the file's references follow that descendant", async () => {
      const { admin, ann, mine, writer } = await withHiddenNode();
      const content = {
        properties: { to: reference(ann.key) },
        children: [{ name: "child", id: idOf(ann) }],
      };
      const imported = await writer.import(mine, jsonOf(content, { name: "it" }), { uuidClash });

      expect(imported).toMatchObject({ nodeCount: 2, clashCount: 0 });
      expect(await all(admin.referrers(`${mine}/it/child`))).toMatchObject([{ path: `${mine}/it` }]);
      expect(await all(admin.referrers(ann.path))).toEqual([]);
    });
  },
);

describe.each(SOURCES.filter((source) => source !== OWN_TREE))("in $title", (source) => {
  const nodeWith = (properties) => ({
    properties: { ...(source.holdsOnlyFiles && fileWith("").properties), ...properties },
  });

  it("a strong reference to a hidden node keeps nothing, and is answered as one to no node", async () => {
    const { admin, ann, writer } = await withHiddenNode();
    const box = await source.makeFolder(admin, world.unique("box"), "documents");
    await world.change({ roles: { writer: { write: [box] } } });
    const store = (name, key) => outcomeOf(put(writer, `${box}/${name}`, nodeWith({ to: reference(key) })));

    const [toHidden, toNone] = [await store("a", ann.key), await store("b", `local:${randomUUID()}`)];
    expect(toHidden.split(":")[0]).toBe(toNone.split(":")[0]);
    expect(await outcomeOf(admin.remove(ann.path))).toBe("ok");
  });

  it("no node can be the target of a strong reference", async () => {
    const { admin, mine } = await withHiddenNode();
    const box = await source.makeFolder(admin, world.unique("box"), "documents");
    const { key } = await put(admin, `${box}/it`, nodeWith({}));

    await expectRefusal(admin, mine, DANGLING_REFERENCE, () =>
      admin.create(`${mine}/it`, { to: reference(key) }),
    );
  });
});
