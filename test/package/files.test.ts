import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import { beforeAll, expect, it } from "vitest";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
let packed;

beforeAll(() => {
  const output = execFileSync("npm", ["pack", "--dry-run", "--json", "--ignore-scripts"], {
    encoding: "utf8",
  });
  packed = JSON.parse(output)[0].files.map(({ path }) => path);
});

/** What each packed module imports, statically or not, by a literal name. */
function* imports() {
  const modules = packed.filter((path) => path.startsWith("dist/") && path.endsWith(".js"));
  // The scaffold's template holds the imports of the plugin that it makes.
  for (const file of modules.filter((path) => !path.endsWith("-template.js"))) {
    const found = readFileSync(file, "utf8").matchAll(
      /^(?:import|export) .*from "(.+)";$|\bimport\("(.+?)"\)/gm,
    );
    for (const [, fixed, lazy] of found) yield { file, name: fixed ?? lazy };
  }
}

it("packs every entry point, with its types, and every proto file", () => {
  const exported = Object.values(manifest.exports).filter((file) => file.endsWith(".js"));
  const types = exported.map((file) => file.replace(/\.js$/, ".d.ts"));
  const protos = readdirSync("proto/graftway/v1").map((file) => `proto/graftway/v1/${file}`);
  const wanted = [
    ...exported,
    ...types,
    ...protos,
    ...Object.values({ ...manifest.bin, ...manifest.imports }),
    "schema/graftway.schema.json",
    "clients/python/pyproject.toml",
    "clients/python/graftway/py.typed",
    "docs/configuration.md",
    "LICENSE",
  ];

  expect(wanted.map(posix.normalize).filter((file) => !packed.includes(file))).toEqual([]);
});

it("imports only what is packed or declared, so that no development package is needed", () => {
  const declared = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies, graftway: "" });
  const isThere = ({ file, name }) =>
    name.startsWith(".")
      ? packed.includes(posix.join(posix.dirname(file), name))
      : isBuiltin(name) || declared.some((each) => name === each || name.startsWith(`${each}/`));

  const all = [...imports()];
  expect(all.length).toBeGreaterThan(1000);
  expect(all.filter((each) => !isThere(each))).toEqual([]);
});

it("packs no tests, sources, examples or build records", () => {
  const needless = /^(test|bench|examples|\.c)|\/tests\/|(?<!\.d)\.ts$|\.(tsbuildinfo|map|pyc|tgz)$/;
  expect(packed.filter((file) => needless.test(file))).toEqual([]);
});
