import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { testRoute } from "./cell.js";
import { lockGuard, schemaGuard } from "./guards.js";
import { expectRefusal, LOCKED, SCHEMA_VIOLATION } from "./outcomes.js";
import { FOLDER } from "./sources.js";
import { useWorld } from "./world.js";
import { WRITE_ROUTES } from "./write-routes.js";

const world = useWorld([FOLDER]);
const onDisk = (...names) => join(world.directory, "folder", ...names);

/** A source in which each folder has a twin, and one of the two is a link to the other. */
const withTwins = (title, realSuffix, linkSuffix) => ({
  ...FOLDER,
  title,
  async makeFolder(_, name) {
    mkdirSync(onDisk(name + realSuffix));
    symlinkSync(name + realSuffix, onDisk(name + linkSuffix));
    return `/folder/${name}`;
  },
});

const twinOf = ({ box }) => `${box}-twin`;
const GUARDS_ON_THE_TWIN = [lockGuard("deep lock", twinOf, { deep: true }), schemaGuard("schema", twinOf)];

for (const source of [
  withTwins("with the guard on a folder and the write through a link", "-twin", ""),
  withTwins("with the guard on a link and the write to its folder", "", "-twin"),
]) {
  for (const route of WRITE_ROUTES.filter(({ needs, onlyOwnTree }) => !needs && !onlyOwnTree))
    describe(`${source.title}, ${route.title}`, () => testRoute(world, source, route, GUARDS_ON_THE_TWIN));
}

const [GOOD, BAD] = ['{"total":1}', '{"total":-1}'];
const SCHEMA = { properties: { total: { minimum: 0 } } };

const LINKS = {
  current: "v2",
  latest: "current",
  inner: "v2/sub",
  "a-link.json": "v2/a.json",
  "a-link.txt": "v2/a.json",
};

function folderWithLinks() {
  const name = world.unique("docs");
  mkdirSync(onDisk(name, "v2/sub"), { recursive: true });
  for (const file of ["v2/a.json", "v2/sub/a.json"]) writeFileSync(onDisk(name, file), GOOD);
  writeFileSync(onDisk(name, "bad.json"), BAD);
  for (const [link, target] of Object.entries(LINKS)) symlinkSync(target, onDisk(name, link));
  return `/folder/${name}`;
}

describe.each([
  ["a link to the folder", "v2", "current/a.json"],
  ["a link to a link", "v2", "latest/a.json"],
  ["a link to a folder inside", "v2", "inner/a.json"],
  ["a link to a file inside", "v2", "a-link.json"],
  ["a link of another extension to a file inside", "v2", "a-link.txt"],
  ["a link to the file", "v2/a.json", "a-link.json"],
  ["another link than the guard's", "current", "inner/a.json"],
  ["the real path, of a guard on a link to a link", "latest", "v2/a.json"],
  ["the real path, of a guard on a link to the file", "a-link.json", "v2/a.json"],
  ["the real path, of a guard on a file behind a link", "current/a.json", "v2/a.json"],
])("a write through %s", (_, guarded, written) => {
  it("meets the lock", async () => {
    const [{ admin }, docs] = [world, folderWithLinks()];
    const { token } = await admin.locks.acquire(`${docs}/${guarded}`, { deep: true });
    const write = (options) => admin.write(`${docs}/${written}`, Buffer.from(BAD), options);

    await expectRefusal(admin, docs, LOCKED, write);
    await write({ lockTokens: [token] });
    expect(String(await admin.readBytes(`${docs}/${written}`))).toBe(BAD);
  });

  it("meets the schema", async () => {
    const [{ admin }, docs] = [world, folderWithLinks()];
    await admin.schemas.bind(`${docs}/${guarded}`, SCHEMA);
    const write = (text) => admin.write(`${docs}/${written}`, Buffer.from(text));

    await expectRefusal(admin, docs, SCHEMA_VIOLATION, () => write(BAD));
    await write('{"total":2}');
    expect(String(await admin.readBytes(`${docs}/${written}`))).toBe('{"total":2}');
  });
});

it("a node that is locked by one path cannot be locked again by another", async () => {
  const [{ admin }, docs] = [world, folderWithLinks()];
  await admin.locks.acquire(`${docs}/v2/a.json`);

  await expectRefusal(admin, docs, LOCKED, () => admin.locks.acquire(`${docs}/current/a.json`));
  await expectRefusal(admin, docs, LOCKED, () => admin.locks.acquire(`${docs}/a-link.json`));
  await expectRefusal(admin, docs, LOCKED, () => admin.locks.acquire(`${docs}/current`, { deep: true }));
});

it("a folder cannot be moved or removed through a link while a file in it is locked", async () => {
  const [{ admin }, docs] = [world, folderWithLinks()];
  await admin.locks.acquire(`${docs}/v2/sub/a.json`);

  await expectRefusal(admin, docs, LOCKED, () => admin.move(`${docs}/current/sub`, `${docs}/moved`));
  await expectRefusal(admin, docs, LOCKED, () => admin.remove(`${docs}/current/sub`, { recursive: true }));
});

it("a lock follows its file when that is moved through a link", async () => {
  const [{ admin }, docs] = [world, folderWithLinks()];
  const { token } = await admin.locks.acquire(`${docs}/v2/sub/a.json`);
  await admin.move(`${docs}/inner/a.json`, `${docs}/current/b.json`, { lockTokens: [token] });

  await expectRefusal(admin, docs, LOCKED, () => admin.write(`${docs}/v2/b.json`, Buffer.from(BAD)));
});

it("a folder that is moved in through a link meets the schema with all its files", async () => {
  const [{ admin }, docs] = [world, folderWithLinks()];
  await admin.move(`${docs}/bad.json`, `${docs}/box/deep/bad.json`, { parents: true });
  await admin.schemas.bind(`${docs}/v2`, SCHEMA);

  await expectRefusal(admin, docs, SCHEMA_VIOLATION, () => admin.move(`${docs}/box`, `${docs}/current/box`));
});

it("a folder that is moved to where a bound link leads meets the schema", async () => {
  const [{ admin }, docs] = [world, folderWithLinks()];
  await admin.schemas.bind(`${docs}/inner`, SCHEMA);
  await admin.move(`${docs}/bad.json`, `${docs}/v3/sub/a.json`, { parents: true });
  await admin.move(`${docs}/v2`, `${docs}/v1`);

  await expectRefusal(admin, docs, SCHEMA_VIOLATION, () => admin.move(`${docs}/v3`, `${docs}/v2`));
});

it("a link can be renamed while a file behind it is locked, since the file stays where it is", async () => {
  const [{ admin }, docs] = [world, folderWithLinks()];
  await admin.locks.acquire(`${docs}/v2/a.json`);
  await admin.move(`${docs}/latest`, `${docs}/newest`);

  await expectRefusal(admin, docs, LOCKED, () => admin.write(`${docs}/newest/a.json`, Buffer.from(BAD)));
});
