import { describe, expect, it, onTestFinished } from "vitest";
import { depthOf, exported, fileWith, jsonOf, levels, put } from "./content.js";
import { expectRefusal, outcomeOf, TOO_DEEP } from "./outcomes.js";
import { SOURCES } from "./sources.js";
import { useWorld } from "./world.js";

const world = useWorld();
const limitTo = (pathDepth) => world.change({ limits: { pathDepth } });

describe.each(SOURCES.filter(({ has }) => has.includes("any depth")))("in $title", (source) => {
  /** `from` has `height` levels below it, and `to` is a free path `distance` levels further down. */
  async function subtreeOf(height, distance) {
    const { admin } = world;
    const top = await source.makeFolder(admin, world.unique("top"), "folders");
    const [from, target] = [`${top}/from`, `${top}/${levels(distance)}`];
    for (const path of [`${from}/${levels(height)}`, target]) await admin.create(path, {}, { parents: true });
    return { admin, top, from, to: `${target}/to` };
  }
  const allowPartial = !source.has.includes("atomic subtrees");

  it("130 levels cannot be moved below 130 more under the default limit", async () => {
    const { admin, top, from, to } = await subtreeOf(130, 130);

    await expectRefusal(admin, top, TOO_DEEP, () => admin.move(from, to));
    expect(await admin.find(`${from}/${levels(130)}`)).toBeDefined();
  });

  it.each([
    ["a move", ({ admin, from, to }) => admin.move(from, to)],
    ["a move by key", async ({ admin, from, to }) => admin.move(await admin.get(from), to)],
    ["a copy", ({ admin, from, to }) => admin.copy(from, to, { allowPartial })],
  ])("%s takes descendants to the limit and no further", async (_, write) => {
    const scene = await subtreeOf(3, 2);
    await limitTo(depthOf(scene.to) + 2);
    await expectRefusal(scene.admin, scene.top, TOO_DEEP, () => write(scene));

    await limitTo(depthOf(scene.to) + 3);
    await write(scene);
    expect(await scene.admin.find(`${scene.to}/${levels(3)}`)).toBeDefined();
  });

  it("a subtree that is too deep already can be moved upwards, though not far enough, and removed", async () => {
    const { admin, top, from, to } = await subtreeOf(4, 2);
    await admin.move(from, to);
    await limitTo(depthOf(to));

    expect(await outcomeOf(admin.move(to, from))).toBe("ok");
    await admin.remove(from, { recursive: true });
    expect(await exported(admin, top)).not.toContain("from");
  });

  if (!allowPartial) {
    it("a commit cannot build a subtree and then move it past the limit", async () => {
      const { admin, top, from, to } = await subtreeOf(1, 2);
      await limitTo(depthOf(to) + 1);

      await expectRefusal(admin, top, TOO_DEEP, () =>
        admin.commit([
          { op: "create", path: `${from}/a/b` },
          { op: "move", path: from, to },
        ]),
      );
    });
  }
});

describe.each(SOURCES)("with a deeper alias of $title", (source) => {
  const leaf = source.holdsOnlyFiles ? fileWith("") : {};

  it.each([
    ["create", (admin, box) => put(admin, `${box}/it`, leaf)],
    ["move", (admin, box, original) => admin.move(original, `${box}/it`)],
    ["copy", (admin, box, original) => admin.copy(original, `${box}/it`)],
    ["import", (admin, box) => admin.import(box, jsonOf(leaf, { name: "it" }))],
  ])("%s puts no node past the limit there", async (_, write) => {
    const { admin } = world;
    const box = await source.makeFolder(admin, world.unique("box"), "documents");
    const side = await source.makeFolder(admin, world.unique("side"), "documents");
    const { path: original } = await put(admin, `${side}/it`, leaf);

    const externalPath = source.name === "local" ? box : box.slice(source.root.length);
    const parent = `/${world.unique("far")}/${levels(5)}`;
    const alias = await admin.federation.mount(source.name, { externalPath, parent });
    onTestFinished(() => admin.federation.unmount(alias.path));

    await limitTo(depthOf(alias.path));
    await expectRefusal(admin, box, TOO_DEEP, () => write(admin, box, original));

    await limitTo(depthOf(alias.path) + 1);
    await write(admin, box, original);
    expect(await admin.find(`${alias.path}/it`)).toBeDefined();
  });
});
