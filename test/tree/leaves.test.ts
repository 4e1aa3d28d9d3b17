import { expect, it } from "vitest";
import { walk } from "../../clients/cli/walk.js";
import { checkConformance } from "../../connectors/sdk/testing/index.js";
import { all, files, folderWith, memory, open, plugin } from "../support/setup.js";

async function walked(client, path) {
  const options = { depth: Infinity, onError: (error) => expect.unreachable(error.message) };
  return (await all(walk(client, await client.get(path), options))).map(({ node }) => node.path);
}

it("lists no leaf in a walk, a copy or a query", async () => {
  const listed = new Set();
  const get = (path) => ({ leaf: !path.isRoot });
  function list(path) {
    listed.add(path.toString());
    return path.isRoot ? ["a", "b"] : [];
  }
  const { client } = await open({ p: plugin({ get, list }) });

  expect(await walked(client, "/p")).toEqual(["/p", "/p/a", "/p/b"]);
  expect(await all(client.query("SELECT * FROM [nt:base] WHERE ISDESCENDANTNODE('/p')"))).toHaveLength(2);
  await client.commit([{ op: "copy", path: "/p", to: "/copy" }]);
  expect(await walked(client, "/copy")).toEqual(["/copy", "/copy/a", "/copy/b"]);
  expect([...listed]).toEqual(["/"]);
});

it("walks into a file that has a mount or a child below it", async () => {
  const { client } = await open({ disk: files(folderWith({ a: "a" })), m: memory() });
  expect((await client.get("/disk/a")).leaf).toBe(true);

  await client.write("/m/file", "text");
  await client.create("/m/file/note");
  await client.federation.mount("m", { parent: "/disk/a" });
  expect(await walked(client, "/disk/a")).toEqual([
    "/disk/a",
    "/disk/a/m",
    "/disk/a/m/file",
    "/disk/a/m/file/note",
  ]);
});

it("has the conformance kit catch a leaf that has children", async () => {
  const get = (path) => (["/", "/a"].includes(path.toString()) ? { leaf: true } : undefined);
  const list = (path) => (path.isRoot ? ["a"] : get(path) && []);

  const results = await checkConformance({ get, list }, { rules: ["listing"] });
  expect(JSON.stringify(results)).toContain("but it has children");
});
