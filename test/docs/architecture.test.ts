import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { textOf } from "./pages.js";

it("describes each folder of the gateway, and no other", () => {
  const entries = readdirSync("gateway", { withFileTypes: true });
  const folders = entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
  const rows = textOf("docs/architecture.md").matchAll(/^\| `gateway\/([\w-]+)\/`/gm);

  expect(Array.from(rows, ([, name]) => name).sort()).toEqual(folders.sort());
});
