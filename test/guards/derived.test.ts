import { expect, it, onTestFinished } from "vitest";
import { pathValue } from "../../model/scalar.js";
import { all } from "../support/setup.js";
import { exported } from "./content.js";
import { outcomeOf } from "./outcomes.js";
import { FOLDER } from "./sources.js";
import { useWorld } from "./world.js";

const world = useWorld([FOLDER]);

/** A site with the rows of a public and a private table. The reader may read the site and the public table. */
async function siteWithRows() {
  const { admin } = world;
  const docs = await FOLDER.makeFolder(admin, world.unique("docs"), "files");
  const top = `/own/${world.unique("top")}`;
  const [site, mine] = [`${top}/site`, `${top}/mine`];
  for (const path of [`${site}/page`, mine]) await admin.create(path, {}, { parents: true });

  const tables = { "public/prices.csv": "item\ntea\n", "private/pay.csv": "name\nconfidential\n" };
  for (const [name, text] of Object.entries(tables))
    await admin.write(`${docs}/${name}`, Buffer.from(text), { parents: true });

  const rule = { sequencer: "csv", input: `${docs}/**/*.csv`, output: `${site}/derived` };
  const grant = (...read) => world.change({ roles: { reader: { read: [site, ...read], write: [mine] } } });
  await world.change({ sequencers: [rule] });
  await grant(`${docs}/public`);
  for (const name of Object.keys(tables)) await world.sequenced(`${docs}/${name}`);
  return { admin, docs, site, mine, grant, reader: world.caller("reader").grpc };
}

const PRIVATE = /confidential|pay\.csv|private/;

it("a copy of a site has no rows of files that the caller may not read", async () => {
  const { admin, docs, site, mine, grant, reader } = await siteWithRows();
  async function copyTo(name) {
    const { path, nodeCount } = await reader.workspaces.copy("default", site, { to: `${mine}/${name}` });
    return { nodeCount, text: await exported(admin, path) };
  }

  const some = await copyTo("some");
  expect(some.text).toContain("tea");
  expect(some.text).not.toMatch(PRIVATE);
  expect(some.nodeCount).toBe(some.text.match(/"primaryType"/g).length);

  await grant();
  const none = await copyTo("none");
  expect(none.text).toContain("page");
  expect(none.text).not.toMatch(/tea|prices|confidential|pay\.csv/);

  await grant(docs);
  expect((await copyTo("all")).text).toContain("confidential");
});

it("a grant on the file alone shows none of its output", async () => {
  const { docs, site, reader } = await siteWithRows();
  const row = `${site}/derived/public/prices.csv/1`;
  expect(await reader.find(row)).toBeDefined();

  await world.change({ roles: { reader: { read: [docs] } } });
  expect(await reader.find(row)).toBeUndefined();
});

it.each([
  ["the output's folder", "derived", "/private/pay.csv/1"],
  ["one file's output", "derived/private/pay.csv", "/1"],
  ["one row", "derived/private/pay.csv/1", ""],
])("an alias of %s inside the grant shows no hidden row", async (_, mounted, rest) => {
  const { admin, docs, site, mine, grant, reader } = await siteWithRows();
  const { path } = await admin.federation.mount("local", {
    externalPath: `${site}/${mounted}`,
    parent: mine,
    alias: "alias",
  });
  onTestFinished(() => admin.federation.unmount(path));

  expect(await reader.find(path + rest)).toBeUndefined();
  expect(await exported(reader, mine)).not.toMatch(/confidential/);
  await grant(docs);
  expect((await reader.get(path + rest)).properties.name).toBe("confidential");
});

async function removeRule({ admin, site }) {
  await world.change({ sequencers: [] });
  await expect.poll(() => admin.find(`${site}/derived/private/pay.csv`)).toBeUndefined();
}

it("a version keeps its rows hidden after the rule is removed", async () => {
  const scene = await siteWithRows();
  const { admin, docs, site, grant, reader } = scene;
  await admin.versions.checkIn(site);
  await removeRule(scene);
  const rowOf = (file) => reader.versions.get(site, "1.0", { at: `derived/${file}/1` });

  expect((await rowOf("public/prices.csv")).properties.item).toBe("tea");
  expect(await outcomeOf(rowOf("private/pay.csv"))).toMatch(/^not-found /);
  const listed = await all(reader.versions.children(site, "1.0", { at: "derived/private" })).catch(() => []);
  expect(listed).toEqual([]);

  await grant(docs);
  expect((await rowOf("private/pay.csv")).properties.name).toBe("confidential");
});

it("a version of one row keeps it hidden after the rule is removed", async () => {
  const scene = await siteWithRows();
  const { admin, docs, site, grant, reader } = scene;
  const row = `${site}/derived/private/pay.csv/1`;
  await admin.versions.checkIn(row);
  await removeRule(scene);

  expect(await outcomeOf(reader.versions.get(row, "1.0"))).toMatch(/^not-found /);
  await grant(docs);
  expect((await reader.versions.get(row, "1.0")).properties.name).toBe("confidential");
});

it("a node that only has the properties of output is ordinary content in a version", async () => {
  const { docs, mine, reader } = await siteWithRows();
  const marks = { "mode:derivedBy": "rule", "mode:derivedFrom": pathValue(`${docs}/private/pay.csv`) };
  await reader.create(`${mine}/it`, marks);
  await reader.versions.checkIn(mine);

  expect((await reader.versions.get(mine, "1.0", { at: "it" })).properties).toEqual(marks);
});

it("a version keeps its rows hidden after the site is moved", async () => {
  const scene = await siteWithRows();
  const { admin, site, mine, reader } = scene;
  await admin.versions.checkIn(site);
  await removeRule(scene);
  await admin.move(site, `${mine}/site`);
  const nodeAt = (at) => outcomeOf(reader.versions.get(`${mine}/site`, "1.0", { at }));

  expect(await nodeAt("page")).toBe("ok");
  expect(await nodeAt("derived/private/pay.csv/1")).toMatch(/^not-found /);
});

it("a clone of a cloned workspace keeps the rows hidden", async () => {
  const { site, reader } = await siteWithRows();
  const second = await world.workspace((await world.workspace("default")).name);
  const shown = await exported(reader.inWorkspace(second.name), site);

  expect(shown).toContain("tea");
  expect(shown).not.toMatch(/confidential|pay\.csv/);
});

it("an admin of a new workspace cannot fill it with rows that are hidden in the original", async () => {
  const { admin, site } = await siteWithRows();
  await world.change({ roles: { reader: { admin: ["/"], workspaces: ["wanted"] } } });
  const { workspaces } = world.caller("reader").grpc;

  expect(await outcomeOf(workspaces.create("wanted", { from: "default" }))).toMatch(
    /^(forbidden|not-found) /,
  );
  await workspaces.create("wanted");
  expect(await admin.inWorkspace("wanted").find(site)).toBeUndefined();
});
