import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, it } from "vitest";
import { folderWith } from "./folder.js";

const REGISTRY = new URL("../../../dist/gateway/sources/connections/registry.js", import.meta.url).href;
const definition = (name, rest = "") => `{ name: "${name}", contractVersion: 1, open() {}, ${rest} }`;

/** Runs in plain Node, since the test runner has a module loader of its own. */
async function inNode(folder, body) {
  const script = `
    import { writeFileSync } from "node:fs";
    import { loadConnector } from ${JSON.stringify(REGISTRY)};
    const load = (name) => loadConnector(name, ${JSON.stringify(folder)}).then((c) => c.name, (e) => e.message);
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script]);
  return JSON.parse(stdout);
}

const loadAll = (folder, names) => inNode(folder, `return Promise.all(${JSON.stringify(names)}.map(load));`);

describe("plugins", () => {
  it("load from files, folders and packages, as ES modules or CommonJS", async () => {
    const onlyImport = (name) =>
      JSON.stringify({ name, type: "module", exports: { import: "./lib/main.js" } });
    const folder = folderWith({
      "conf/a b#.mjs": `export default await ${definition("file")}`,
      "conf/old.cjs": `module.exports = ${definition("commonjs")}`,
      "conf/compiled.cjs": `exports.__esModule = true; exports.default = ${definition("compiled")}`,
      "conf/own/package.json": onlyImport("own"),
      "conf/own/lib/main.js": `export default ${definition("folder")}`,
      "node_modules/@acme/esm/package.json": onlyImport("@acme/esm"),
      "node_modules/@acme/esm/lib/main.js": `export default ${definition("esm package")}`,
      "node_modules/plain/index.js": `module.exports = ${definition("commonjs package")}`,
    });

    const specifiers = ["./a b#.mjs", "old.cjs", "./compiled.cjs", "./own", "@acme/esm", "plain", "memory"];
    const names = ["file", "commonjs", "compiled", "folder", "esm package", "commonjs package", "memory"];
    expect(await loadAll(join(folder, "conf"), specifiers)).toEqual(names);
  });

  it("are refused with the cause and the fix", async () => {
    const cases = [
      ["named.mjs", "export const a = 1", "Export the result of defineConnector"],
      ["newer.mjs", `export default ${definition("a", "contractVersion: 99")}`, "Upgrade Graftway"],
      ["shut.mjs", `export default ${definition("a", "open: 1")}`, "no open function"],
      ["options.mjs", `export default ${definition("a", "options: {}")}`, "not a zod 4 schema"],
      ["throws.mjs", 'throw new Error("no licence")', '"./throws.mjs" failed to load: no licence'],
      ["needs.mjs", 'import "absent-package"', "Install that package beside the plugin"],
    ];
    const folder = folderWith(Object.fromEntries(cases));

    const messages = await loadAll(folder, [...cases.map(([name]) => `./${name}`), "./gone.js", "absent"]);
    const wanted = [...cases.map(([, , message]) => message), "there is no file", 'no package "absent"'];
    expect(messages).toEqual(wanted.map((message) => expect.stringContaining(message)));
  });

  it.each(["export default {", "export default {}"])(
    "load once %j is mended, with no restart",
    async (broken) => {
      const folder = folderWith({ "p.mjs": broken });
      const results = await inNode(
        folder,
        `const first = await load("./p.mjs");
       writeFileSync(${JSON.stringify(join(folder, "p.mjs"))}, 'export default ${definition("mended")}');
       return [first, await load("./p.mjs")];`,
      );
      expect(results).toEqual([expect.stringContaining('"./p.mjs"'), "mended"]);
    },
  );
});
