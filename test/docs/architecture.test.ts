import { existsSync, readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { LAYERS } from "../../scripts/lint-layers.js";
import { textOf } from "./pages.js";

const page = textOf("docs/architecture.md");
const described = Array.from(page.matchAll(/^\| \**`gateway\/([\w/-]+)\/`/gm), ([, name]) => name);

function foldersIn(folder) {
  const entries = readdirSync(`gateway/${folder}`, { withFileTypes: true });
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
}

it("describes each folder of the gateway, and no other", () => {
  const folders = foldersIn("").flatMap((layer) => [
    layer,
    ...foldersIn(layer).map((name) => `${layer}/${name}`),
  ]);

  expect(described.toSorted()).toEqual(folders.sort());
});

it("gives the layers in the order that the linter enforces", () => {
  expect([...described.filter((name) => !name.includes("/")), "index.ts"]).toEqual(LAYERS);
});

it("names only files that exist", () => {
  const files = Array.from(page.matchAll(/`([\w-]+\/[\w./-]+\.ts)`/g), ([, name]) => name).filter(
    (it) => !it.includes("NAME"),
  );

  expect(files.length).toBeGreaterThan(10);
  expect(files.filter((name) => !existsSync(name) && !existsSync(`gateway/${name}`))).toEqual([]);
});
