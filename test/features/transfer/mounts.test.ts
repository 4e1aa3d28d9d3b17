import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { connect } from "../../../clients/typescript/index.js";
import { fails } from "../../model/arbitraries.js";
import { runCli } from "../../support/cli.js";
import { files, folderWith, memory, open, plugin } from "../../support/setup.js";
import { exported, namesIn, node, property, referenceable, snapshot } from "./files.js";

const failing = () => plugin({ list: () => Promise.reject(new Error("The source is down.")) });

describe("an export", () => {
  it("crosses into mounts, and can leave out bytes and depth", async () => {
    const bytes = randomBytes(700_001);
    const { client } = await open({ docs: files(folderWith({ "a/b.bin": bytes })) });

    await client.import("/", await exported(client, "/"), { name: "copy" });
    expect((await client.readBytes("/copy/docs/a/b.bin")).equals(bytes)).toBe(true);

    expect(await exported(client, "/docs", { skipBinaries: true })).toContain(
      '"Binary"><sv:value></sv:value>',
    );
    const { children } = JSON.parse(await exported(client, "/docs", { view: "json", depth: 1 }));
    expect(children).toEqual([expect.not.objectContaining({ children: expect.anything() })]);
  });

  it("fails if a source below it is down", async () => {
    const { client } = await open({ broken: failing() });
    await expect(exported(client, "/")).rejects.toThrow("broken");
  });

  it("gives a shared node's id once, so that it imports", async () => {
    const { client } = await open();
    await client.create("/top/home", {}, { parents: true, mixins: ["mix:referenceable"] });
    await client.federation.mount("local", { externalPath: "/top/home", parent: "/top", alias: "alias" });

    const file = await exported(client, "/top");
    await client.import("/", file, { name: "copy" });
    expect((await namesIn(client, "/copy")).sort()).toEqual(["alias", "home"]);
    await expect(client.import("/", file, { uuidClash: "replace" })).rejects.toMatchObject({
      reason: "MOUNTED",
    });
  });
});

describe("an import below a mounted source", () => {
  it("is one commit", async () => {
    const { client } = await open({ scratch: memory() });
    const file = node("a", property("n", "Long", 1), node("b", node("c")), node("d"));
    expect((await client.import("/scratch", file)).paths).toEqual(["/scratch/a"]);

    await client.import("/", file);
    expect(await snapshot(client, "/scratch/a")).toEqual(await snapshot(client, "/a"));
  });

  it("is refused if the source cannot take it at once, is read-only, or would break its references", async () => {
    const root = folderWith();
    const { client } = await open({
      docs: files(root),
      fixed: memory({}, { writable: false }),
      scratch: memory(),
    });

    await expect(client.import("/docs", "<a><b/></a>")).rejects.toEqual(fails("refused", "all or nothing"));
    expect(fs.readdirSync(root)).toEqual([]);
    await expect(client.import("/fixed", "<a/>")).rejects.toMatchObject({ reason: "READ_ONLY" });

    const linked = referenceable("a", "id", property("self", "WeakReference", "id"));
    await expect(client.import("/scratch", linked)).rejects.toEqual(fails("refused", "cannot keep"));
  });

  it("writes a single file to a folder", async () => {
    const root = folderWith();
    const { client } = await open({ docs: files(root) });
    await client.write("/a.txt", "hello".repeat(5000));

    await client.import("/docs", await exported(client, "/a.txt"));
    expect(fs.readFileSync(join(root, "a.txt"), "utf8")).toBe("hello".repeat(5000));
  });
});

it("shows and changes only what the caller may", async () => {
  const [admin, editor] = ["a".repeat(20), "e".repeat(20)];
  const access = {
    roles: { admin: { admin: ["/"] }, editor: { write: ["/site/open"] } },
    tokens: Object.entries({ admin, editor }).map(([name, token]) => ({ name, token, roles: [name] })),
  };
  const { address } = await open({}, { access });
  const [all, some] = [admin, editor].map((token) => connect(address, { token }));
  onTestFinished(() => [all, some].forEach((client) => client.close()));
  await all.import(
    "/",
    node("site", property("p", "String", "secret"), node("open"), referenceable("secret", "id")),
  );

  const seen = await exported(some, "/");
  expect(seen).toContain('"open"');
  expect(seen).not.toContain("secret");

  await expect(some.import("/site", "<a/>")).rejects.toMatchObject({ kind: "forbidden" });
  await expect(some.import("/site/open", '<a xmlns="urn:new"/>')).rejects.toMatchObject({
    kind: "forbidden",
  });
  const clash = await some.import("/site/open", referenceable("a", "id"), { uuidClash: "remove" });
  expect(clash).toMatchObject({ paths: ["/site/open/a"], clashCount: 0 });
  expect((await all.get("/site/secret")).key).toBe("local:id");
  expect(await namesIn(all, "/site")).toEqual(["open", "secret"]);
});

it("works from the command line, and a failed export leaves the earlier file", async () => {
  const { address: server } = await open({ broken: failing() });
  const cwd = folderWith({ "cars.xml": '<cars><car year="2008"/></cars>' });
  const run = (...args) => runCli(args, { server, cwd });

  expect((await run("import", "cars.xml", "/")).stdout).toBe("Imported 2 nodes at /cars\n");
  await run("export", "/cars", "-o", "cars.json");
  const saved = fs.readFileSync(join(cwd, "cars.json"), "utf8");
  const piped = await runCli(["import", "-", "/old", "-p", "--json"], { server, input: saved });
  expect(piped.json).toEqual([expect.objectContaining({ view: "json", clashCount: 2 })]);

  expect((await run("export", "/", "-o", "cars.json")).code).toBe(1);
  expect(fs.readdirSync(cwd).sort()).toEqual(["cars.json", "cars.xml"]);
  expect(fs.readFileSync(join(cwd, "cars.json"), "utf8")).toBe(saved);
}, 60_000);
