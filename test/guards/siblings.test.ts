import { describe, expect, it } from "vitest";
import { all } from "../support/setup.js";
import { idOf, jsonOf } from "./content.js";
import { expectRefusal, FORBIDDEN, SCHEMA_VIOLATION } from "./outcomes.js";
import { OWN_TREE, SOURCES } from "./sources.js";
import { useWorld } from "./world.js";

const WITH_SIBLINGS = SOURCES.filter(({ has }) => has.includes("siblings"));
const world = useWorld(WITH_SIBLINGS);

/** A list of `count` nodes called `item`. The writer may write the `granted` ones, and the folder `mine`. */
async function listOf(source, count, granted) {
  const { admin } = world;
  const top = await source.makeFolder(admin, world.unique("top"), "folders");
  const [list, mine] = [`${top}/list`, `${top}/mine`];
  await admin.create(`${mine}/spare`, { n: 0 }, { parents: true });
  for (let n = 1; n <= count; n++)
    await admin.create(`${list}/item`, { n }, { parents: true, sibling: true });

  const allow = (paths) => world.change({ roles: { writer: { write: [mine, ...paths] } } });
  await allow(granted.map((name) => `${list}/${name}`));
  return {
    top,
    list,
    mine,
    allow,
    item: `${list}/item`,
    writer: world.caller("writer").grpc,
    order: async () => (await all(admin.list(list))).map(({ properties }) => properties.n),
  };
}

const AS_SIBLING = { sibling: true };
const WHOLE = { recursive: true };

/** Each puts a node at `item[2]`. */
const ARRIVALS = {
  create: ({ writer, item }) => writer.create(item, { n: 0 }, AS_SIBLING),
  "create with parents": ({ writer, item }) =>
    writer.create(item, { n: 0 }, { ...AS_SIBLING, parents: true }),
  "create with allow_partial": ({ writer, item }) =>
    writer.create(item, { n: 0 }, { ...AS_SIBLING, allowPartial: true }),
  move: ({ writer, mine, item }) => writer.move(`${mine}/spare`, item, AS_SIBLING),
  copy: ({ writer, mine, item }) => writer.copy(`${mine}/spare`, item, AS_SIBLING),
  import: ({ writer, list }) =>
    writer.import(list, jsonOf({ properties: { n: 0 } }, { name: "item" }), AS_SIBLING),
};

/** Each makes the second of two items the first. */
const SHIFTS = {
  "move onto itself": ({ writer, item }) => writer.move(item, item, AS_SIBLING),
  "move away": ({ writer, item, mine }) => writer.move(item, `${mine}/taken`),
  remove: ({ writer, item }) => writer.remove(item, WHOLE),
  "remove by key": async ({ writer, item }) => writer.remove(await writer.get(item), WHOLE),
  "remove with allow_partial": ({ writer, item }) => writer.remove(item, { ...WHOLE, allowPartial: true }),
  reorder: ({ writer, item }) => writer.reorder(item),
};

const OWN_TREE_SHIFTS = {
  async "import that removes by id"({ writer, item, mine }) {
    const file = jsonOf({}, { name: "taken", id: idOf(await writer.get(item)) });
    return writer.import(mine, file, { uuidClash: "remove" });
  },
  async "clone that removes the existing node"({ writer, item, mine }) {
    const { name } = await world.workspace("default");
    return writer.workspaces.clone(name, item, { to: `${mine}/taken`, removeExisting: true });
  },
};

describe.each(WITH_SIBLINGS)("in $title", (source) => {
  const shifts = Object.entries({ ...SHIFTS, ...(source === OWN_TREE && OWN_TREE_SHIFTS) });

  it.each(Object.entries(ARRIVALS))("%s puts no sibling outside the grant", async (_, arrive) => {
    const scene = await listOf(source, 1, ["item"]);
    await expectRefusal(world.admin, scene.top, FORBIDDEN, () => arrive(scene));

    await scene.allow([scene.list]);
    await arrive(scene);
    expect(await scene.order()).toEqual([1, 0]);
  });

  it("siblings can be added for as far as the grant goes", async () => {
    const scene = await listOf(source, 1, ["item", "item[2]"]);

    expect((await ARRIVALS.create(scene)).path).toBe(`${scene.item}[2]`);
    await expectRefusal(world.admin, scene.top, FORBIDDEN, () => ARRIVALS.create(scene));
  });

  it("a commit puts no sibling outside the grant beside a node that it has just made", async () => {
    const { top, item, writer, list } = await listOf(source, 0, ["item"]);
    await world.admin.create(list);
    const create = { op: "create", path: item, sibling: true };

    await expectRefusal(world.admin, top, FORBIDDEN, () => writer.commit([create, create]));
    expect(await writer.commit([create])).toMatchObject([{ path: item }]);
  });

  it.each(shifts)("%s shifts no hidden sibling into the grant", async (_, shift) => {
    const scene = await listOf(source, 2, ["item"]);
    await expectRefusal(world.admin, scene.top, FORBIDDEN, () => shift(scene));

    await scene.allow([scene.list]);
    await shift(scene);
    expect((await scene.order())[0]).toBe(2);
  });

  it.each(shifts)("%s shifts no sibling into a schema that it breaks", async (_, shift) => {
    const scene = await listOf(source, 2, []);
    await scene.allow([scene.list]);
    for (const n of [1, 2]) await world.admin.create(`${scene.item}[${n}]/document`, { n });
    await world.admin.schemas.bind(scene.item, { properties: { n: { const: 1 } } });
    await expectRefusal(world.admin, scene.top, SCHEMA_VIOLATION, () => shift(scene));

    await world.admin.schemas.bind(scene.item, { properties: { n: { maximum: 2 } } });
    await shift(scene);
    expect((await scene.order())[0]).toBe(2);
  });

  it("a reorder pushes no hidden sibling into the grant from before it", async () => {
    const { top, item, writer } = await listOf(source, 2, ["item[2]"]);

    await expectRefusal(world.admin, top, FORBIDDEN, () => writer.reorder(`${item}[2]`, "item"));
  });

  it.each(["item", "other"])(
    "a reorder before %s shifts no sibling into a schema that it breaks",
    async (before) => {
      const { admin } = world;
      const { top, list, item } = await listOf(source, 2, []);
      await admin.create(`${list}/other`);
      await admin.reorder(`${list}/other`, "item");
      await admin.create(`${item}[2]/document`);
      await admin.schemas.bind(item, { required: ["n"] });

      await expectRefusal(admin, top, SCHEMA_VIOLATION, () => admin.reorder(`${item}[2]`, before));
    },
  );

  it("a sibling that only passes through a bound path within one commit need not meet the schema", async () => {
    const { item, order } = await listOf(source, 2, []);
    await world.admin.create(`${item}[2]/document`);
    await world.admin.schemas.bind(item, { required: ["n"] });
    const removal = { op: "remove", path: item, ...WHOLE };
    await world.admin.commit([removal, removal]);

    expect(await order()).toEqual([]);
  });

  it("a removal shifts no sibling beyond the next one", async () => {
    const { top, item, writer } = await listOf(source, 3, ["item", "item[2]"]);

    await expectRefusal(world.admin, top, FORBIDDEN, () => writer.remove(item));
  });

  it("the last sibling can be removed, since that shifts none", async () => {
    const { item, writer, order } = await listOf(source, 2, ["item[2]"]);
    await writer.remove(`${item}[2]`);

    expect(await order()).toEqual([1]);
  });
});

it("an import that replaces a node in its own place shifts no sibling", async () => {
  const { item, mine, writer, order } = await listOf(OWN_TREE, 2, ["item"]);
  const file = jsonOf({ properties: { n: 9 } }, { name: "item", id: idOf(await writer.get(item)) });
  await writer.import(mine, file, { uuidClash: "replace" });

  expect(await order()).toEqual([9, 2]);
});

it.each(["clone", "copy"])(
  "a %s from another workspace goes to no sibling outside the grant",
  async (method) => {
    const { top, item, mine, writer } = await listOf(OWN_TREE, 1, ["item"]);
    const other = await world.workspace("default");
    await other.admin.create(`${mine}/new`);

    await expectRefusal(world.admin, top, FORBIDDEN, () =>
      writer.workspaces[method](other.name, `${mine}/new`, { to: `${item}[2]` }),
    );
  },
);

it("an import that replaces a node under another name shifts no hidden sibling into the grant", async () => {
  const { top, item, mine, writer } = await listOf(OWN_TREE, 3, ["item", "item[2]", "other"]);
  const [first, second] = [await writer.get(item), await writer.get(`${item}[2]`)];
  const children = [
    { name: "other", id: idOf(first) },
    { name: "item", id: idOf(second) },
  ];

  await expectRefusal(world.admin, top, FORBIDDEN, () =>
    writer.import(mine, jsonOf({ children }, { name: "top" }), { uuidClash: "replace" }),
  );
});

it("large imports that race for the next index all get one", async () => {
  const { list } = await listOf(OWN_TREE, 1, []);
  const children = Array.from({ length: 250 }, (_, n) => ({ name: `row${n}` }));
  const file = jsonOf({ children }, { name: "item" });
  await Promise.all(Array.from({ length: 12 }, () => world.admin.import(list, file, AS_SIBLING)));

  expect(await all(world.admin.list(list))).toHaveLength(13);
});
