import { execFile } from "node:child_process";
import { mkdir, mkdtemp, readdir, readFile, realpath, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { scaffoldConnector } from "../../../clients/cli/local/connector-new.js";
import { RULES } from "../../../connectors/sdk/testing/rules/index.js";
import { runCli } from "../../support/cli.js";
import { examplesIn } from "./examples.js";

const top = await realpath(await mkdtemp(join(tmpdir(), "graftway sdk ")));
const cwd = join(top, "crm");
afterAll(() => rm(top, { recursive: true }));

const FAULTY = `import { defineConnector, z } from "graftway/connector";
export default defineConnector({
  name: "faulty",
  options: z.object({ down: z.boolean().default(false) }),
  open({ down }) {
    if (down) throw new Error("no route to db://ada:hunter2@db");
    setInterval(() => {}, 1000);
    return { get: () => ({}), list: () => [] };
  },
});`;

const SOURCES = `sources:
  notes: { connector: ./notes.js, writable: true }
  package: { connector: ./ }
  faulty: { connector: ./faulty.js }
  down: { connector: ./faulty.js, options: { down: true } }
`;

async function nodeTest(file) {
  const { stdout } = await promisify(execFile)(process.execPath, ["--test", "--test-reporter=tap", file], {
    cwd,
  });
  return stdout;
}

const check = (...args) => runCli(["connector", "check", "--config", "sources.yaml", ...args], { cwd });
const passedIn = (run) => run.json.filter(({ status }) => status === "passed").map(({ rule }) => rule);

let made;
let examples;

// One scaffolded package is home to the manual's examples and the faulty plugin too.
beforeAll(async () => {
  made = await runCli(["connector", "new", "crm"], { cwd: top });

  const { "graftway.yaml": manual, ...files } = {
    ...(await examplesIn("plugins.md")),
    ...(await examplesIn("conformance.md")),
  };
  examples = { ...files, "manual.yaml": manual, "faulty.js": FAULTY, "sources.yaml": SOURCES };
  for (const [file, text] of Object.entries(examples)) await writeFile(join(cwd, file), text);
});

describe("connector new", () => {
  it("makes a package whose tests pass at once", async () => {
    expect(made).toMatchObject({ code: 0, stdout: expect.stringContaining("npm test") });
    expect(await nodeTest("index.test.js")).toMatch(/ok \d+ - paging: [^#]*\n[^]*# fail 0/);
  });

  it("depends on this Graftway by path", async () => {
    const { dependencies } = JSON.parse(await readFile(join(cwd, "package.json"), "utf8"));
    expect(`${dependencies.graftway}/`).toBe(`file:${fileURLToPath(new URL("../../..", import.meta.url))}`);
  });

  it("makes a configuration that loads it, and can be named as a package's folder", async () => {
    for (const run of [await runCli(["connector", "check", "crm"], { cwd }), await check("package")]) {
      expect(run).toMatchObject({
        code: 0,
        stdout: expect.stringMatching(/\d passed, 0 failed.*Nothing was written/),
      });
    }
  });

  it.each(["", "Crm", "../crm", 'a"b', "local", "x".repeat(65)])("turns down the name %j", async (name) => {
    await expect(scaffoldConnector(name, join(top, "never"))).rejects.toThrow(/cannot name a connector/);
    expect(await readdir(top)).not.toContain("never");
  });

  it("never writes into a folder that has files", async () => {
    const folder = join(top, "taken");
    await mkdir(folder);
    await writeFile(join(folder, "index.js"), "mine");

    await expect(scaffoldConnector("crm", folder)).rejects.toThrow(/not empty/);
    expect(await readdir(folder)).toEqual(["index.js"]);
  });
});

describe("connector check", () => {
  it("names the broken rule and exits with 1, though the plugin leaves a timer running", async () => {
    expect(await check("faulty")).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^FAILED +absence .*\n +get\(/m),
    });
  });

  it.each([
    [["missing"], /no source "missing". It has: notes, package/],
    [["package", "--write", "/x"], /read-only. Set writable: true/],
    [["down"], /source "down" \(connector faulty\) failed in open: no route to db:\/\/\*\*\*@db/],
  ])("says why it cannot check %j", async (args, says) => {
    expect(await check(...args)).toMatchObject({ code: 1, stdout: "", stderr: expect.stringMatching(says) });
  });
});

describe("the manual", () => {
  it("has a read-only connector in under 30 lines that keeps the contract", async () => {
    const run = await runCli(["connector", "check", "--config", "manual.yaml", "people", "--json"], { cwd });

    expect(examples["records.js"].split("\n").length).toBeLessThan(30);
    expect(run.code).toBe(0);
    expect(passedIn(run)).toEqual(expect.arrayContaining(["absence", "children", "paging"]));
  });

  it("has a writable connector that keeps the contract, and a test of it that passes", async () => {
    const run = await check("notes", "--write", "/", "--json");

    expect(run.code).toBe(0);
    expect(passedIn(run)).toEqual(
      expect.arrayContaining(["awkward-names", "paging-under-change", "version-race", "events"]),
    );
    expect(await nodeTest("notes.test.js")).toMatch(/# pass 1\n# fail 0/);
  });

  it("lists every rule", async () => {
    const page = await readFile(new URL("../../../docs/conformance.md", import.meta.url), "utf8");
    expect(RULES.map(({ name }) => name).filter((name) => !page.includes(`| \`${name}\``))).toEqual([]);
  });
});
