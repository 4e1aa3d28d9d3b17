import { join } from "node:path";
import { ESLint } from "eslint";
import typescript from "typescript-eslint";
import { expect, it } from "vitest";
import { layersRule } from "../../scripts/lint-layers.js";
import { folderWith } from "../support/setup.js";

async function faultsIn(files) {
  const cwd = folderWith(files);
  const overrideConfig = {
    files: ["**/*.ts"],
    languageOptions: { parser: typescript.parser },
    plugins: { graftway: { rules: { layers: layersRule(cwd) } } },
    rules: { "graftway/layers": "error" },
  };
  const results = await new ESLint({ cwd, overrideConfigFile: true, overrideConfig }).lintFiles(["."]);
  return results.flatMap(({ messages }) => messages.map(({ message }) => message));
}

it("lets a layer import earlier ones, and a folder its neighbour", async () => {
  const files = {
    "base/clock.ts": 'import "../../model/path.js";',
    "tree/commit/a.ts": 'import "../../base/clock.js"; import "../watch/b.js";',
    "tree/watch/b.ts": "",
  };
  expect(await faultsIn(files)).toEqual([]);
});

it.each([
  'import { a } from "../app/a.js";',
  'import type { A } from "../app/a.js";',
  'export type { A } from "../app/a.js";',
  'await import("../app/a.js");',
  'type A = import("../app/a.js").A;',
])("refuses a later layer: %s", async (text) => {
  expect(await faultsIn({ "base/b.ts": text, "app/a.ts": "" })).toEqual([
    "base may not import app, a later layer.",
  ]);
});

it("refuses a circle of folders that no circle of files gives away", async () => {
  const faults = await faultsIn({
    "features/a/one.ts": 'import type { B } from "../b/one.js";',
    "features/b/two.ts": 'import type { C } from "../c/deep/one.js";',
    "features/c/two.ts": 'import type { A } from "../a/two.js";',
  });
  expect(faults).toHaveLength(3);
  expect(faults[0]).toContain("features/a → features/b → features/c → features/a");
});

it("refuses a file outside the layers", async () => {
  expect(await faultsIn({ "misc/a.ts": "" })).toEqual([expect.stringContaining("one of the layers")]);
});

it("is switched on for the gateway", async () => {
  const { rules } = await new ESLint().calculateConfigForFile(join("gateway", "base", "clock.ts"));
  expect(rules["graftway/layers"]).toEqual([2]);
});
