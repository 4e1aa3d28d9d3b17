import { describe, expect, it } from "vitest";
import { memory, names, open } from "../support/setup.js";
import { depthOf } from "./content.js";
import { expectRefusal, LOCKED, outcomeOf, SCHEMA_VIOLATION, TOO_DEEP, TYPE_VIOLATION } from "./outcomes.js";
import { aliasOf, useWorld } from "./world.js";

const world = useWorld([]);

const freshNode = async (options = {}) =>
  (await world.admin.create(`/own/${world.unique("top")}`, {}, options)).path;
const mountBelow = (parent, options = {}) => world.admin.federation.mount("spare", { parent, ...options });

const FORBIDDING = [
  ["a deep lock", LOCKED, (top) => world.admin.locks.acquire(top, { deep: true })],
  ["a shallow lock", LOCKED, (top) => world.admin.locks.acquire(top)],
  [
    "a type",
    TYPE_VIOLATION,
    async (top) => {
      await world.admin.types.register("[closed] > nt:base");
      await world.admin.update(top, { type: "closed" });
    },
  ],
  [
    "a schema",
    SCHEMA_VIOLATION,
    (top) => world.admin.schemas.bind(top, { required: ["title"] }, { skipExisting: true }),
  ],
];

describe.each(FORBIDDING)("where %s forbids a child", (_, refusal, forbid) => {
  it.each([
    ["one missing parent", (top) => `${top}/x`],
    ["several missing parents", (top) => `${top}/x/y/z`],
    ["a missing parent reached through an alias", (top) => `${aliasOf(top)}/x`],
  ])("a mount with %s is refused as a create is, and mounts nothing", async (_, parentIn) => {
    const { admin } = world;
    const top = await freshNode();
    await forbid(top);
    const mounts = await admin.federation.mounts();

    await expectRefusal(admin, top, refusal, () => admin.create(`${top}/x`));
    await expectRefusal(admin, top, refusal, () => mountBelow(parentIn(top)));
    expect(await admin.federation.mounts()).toEqual(mounts);
  });

  it("a mount directly below it is allowed, since that writes no node", async () => {
    const top = await freshNode();
    await forbid(top);

    expect((await mountBelow(top)).path).toBe(`${top}/spare`);
  });
});

it("a mount's missing parent gets the type and the properties that a create gives it", async () => {
  const { admin } = world;
  await admin.types.register(`
    [shelf] > nt:unstructured - label (string) = 'new' autocreated
    [cabinet] > nt:base + * (shelf) = shelf`);
  const top = await freshNode({ type: "cabinet" });
  await admin.create(`${top}/created`);
  await mountBelow(`${top}/mounted`);

  for (const name of ["created", "mounted"])
    expect(await admin.get(`${top}/${name}`)).toMatchObject({
      primaryType: "shelf",
      properties: { label: "new" },
    });
});

it("a mount's own path obeys the limit on depth", async () => {
  const top = await freshNode();
  await world.change({ limits: { pathDepth: depthOf(top) } });
  await expectRefusal(world.admin, top, TOO_DEEP, () => mountBelow(top));

  await world.change({ limits: { pathDepth: depthOf(top) + 1 } });
  expect(await outcomeOf(mountBelow(top))).toBe("ok");
});

it("a configured mount whose parent may not be created shows it as an empty folder, with a warning", async () => {
  const { client, reconfigure, logs } = await open();
  await client.locks.acquire("/");
  await reconfigure({ sources: { m: memory() }, projections: [{ source: "m", parent: "/mnt" }] });

  expect(await names(client, "/mnt")).toEqual(["m"]);
  expect(logs.map(({ msg }) => msg)).toContainEqual(expect.stringMatching(/parents of \/mnt\/m .*locked/));

  await reconfigure({});
  expect(await client.find("/mnt")).toBeUndefined();
});
