import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { defineConnector } from "../../../connectors/sdk/define.js";
import { loadConfig, resolveConfig } from "../../../gateway/app/config/load.js";
import { projectedPath } from "../../../gateway/app/config/projections.js";
import { folderWith } from "./folder.js";

const PLUGIN = `
  import { z } from ${JSON.stringify(import.meta.resolve("zod"))};
  const quoting = z.string().refine((text) => !text.includes("bad"), { error: ({ input }) => "cannot use " + input });
  const options = z.object({
    text: z.string(), port: z.int(), ratio: z.number(), tls: z.boolean(), url: quoting, password: quoting,
  }).partial();
  export default { name: "probe", contractVersion: 1, options, open() {} };`;

function load(text, env = {}, name = "graftway.yaml") {
  return loadConfig(join(folderWith({ [name]: text, "probe.mjs": PLUGIN }), name), env);
}

/** The lines of the error, without the temporary folder. */
async function faults(...args: Parameters<typeof load>) {
  const error = await load(...args).then(
    () => expect.unreachable("it loaded"),
    (thrown) => thrown,
  );
  return error.message.split("\n").map((line) => line.replace(/^\s*\S*graftway\./, ""));
}

const probe = (options) =>
  `sources:\n  p:\n    connector: ./probe.mjs\n    options:\n      ${options.join("\n      ")}`;
const optionsOf = async (options, env) => (await load(probe(options), env)).sources.p.checkedOptions;

describe("loadConfig", () => {
  it("fills in defaults, and loads each source's connector", async () => {
    const config = await load(`
      sources:
        docs: { connector: filesystem, options: { root: . }, cache: { ttl: 2m } }
      projections:
        - { source: docs }
        - { source: docs, externalPath: /a/b, parent: /library }
        - { source: local, externalPath: /x, alias: y }`);

    expect(config.listen).toEqual({ host: "127.0.0.1", port: 50051 });
    expect(config.directory).toContain("graftway-config-");
    expect(config.sources.docs).toMatchObject({ writable: false, cache: { ttl: 120_000 } });
    expect(config.sources.docs.definition.name).toBe("filesystem");
    expect(config.projections.map(projectedPath).map(String)).toEqual(["/docs", "/library/b", "/y"]);
  });

  it("reads a file saved as UTF-16 with CRLF", async () => {
    const config = await load(Buffer.from("\uFEFFstore: ./données\r\nlog: warn\r\n", "utf16le"));
    expect(config).toMatchObject({ store: "./données", log: "warn" });
  });

  it("takes a key with nothing under it as empty", async () => {
    const config = await load("projections:\ncache:\nsources:\n  m:\n    connector: memory\n    options:\n");
    expect(config.projections).toEqual([]);
    expect(Object.keys(config.sources)).toEqual(["m"]);
  });

  it("lists every fault with its line and key, in the order of the file", async () => {
    const text = [
      "lisen: 127.0.0.1:1",
      "log: wran",
      "sources:",
      "  docs:",
      "    connector: filesystem",
      "    options:",
      "      rot: .",
      "    writable: yes",
      "    cache: { tll: 1s }",
      "projections:",
      "  - source: dcos",
      "  - source: docs",
      "  - { source: local, externalPath: /a/docs }",
      "  - { source: docs, alias: 2024 }",
    ];
    expect(await faults(text.join("\n"))).toEqual([
      "The configuration has 9 faults:",
      'yaml:1:1: lisen: unknown key. Did you mean "listen"?',
      'yaml:2:1: log: not a known value. Did you mean "warn"?',
      "yaml:6:5: sources.docs.options.root: missing: expected text.",
      'yaml:7:7: sources.docs.options.rot: unknown key. Did you mean "root"?',
      "yaml:8:5: sources.docs.writable: expected true or false, not text.",
      'yaml:9:14: sources.docs.cache.tll: unknown key. Did you mean "ttl"?',
      'yaml:11:5: projections[0].source: there is no source "dcos". Did you mean "docs"?',
      "yaml:13:5: projections[2]: projections[1] is at /docs too. Give one another alias or parent.",
      "yaml:14:21: projections[3].alias: expected text. Put it in quotes.",
    ]);
  });

  it("finds the lines of a JSON file too", async () => {
    const lines = await faults('{\n\t"cache": {\n\t\t"maxSize":"big"\n\t}\n}', {}, "graftway.json");
    expect(lines).toEqual([expect.stringMatching(/^json:3:3: cache.maxSize: expected a size/)]);
  });

  it.each([
    ["# nothing", "the file is empty"],
    ["- a", "expected keys with values, not a list"],
    ["http: 8080", "http: expected"],
    ["http: nowhere", "http: expected HOST:PORT"],
    ["sources: { local: { connector: memory } }", "the gateway's own tree"],
    ["sources: { __proto__: { connector: memory } }", "pick another name"],
    ["sources:\n  a:\n", "sources.a.connector: missing"],
    ["sources: { a: { connector: memroy } }", 'is not built in. Did you mean "memory"?'],
    ["cache: { maxSize: ${SIZE} }", "a variable needs quotes"],
    ["log: info\nlog: warn", 'yaml:2:1: the key "log" is repeated'],
  ])("explains what is wrong with %j", async (text, message) => {
    expect(await faults(text)).toEqual([expect.stringContaining(message)]);
  });

  it("lets two workspaces each have a projection at one path", async () => {
    const config = await load(
      "projections: [{source: local, alias: a}, {source: local, alias: a, workspace: w}]",
    );
    expect(config.projections).toHaveLength(2);
  });

  it("says when there is no file", async () => {
    await expect(loadConfig(join(folderWith(), "x.yaml"))).rejects.toThrow(/x\.yaml: there is no such file/);
    await expect(loadConfig(folderWith())).rejects.toThrow("it is not a file");
  });
});

describe("variables", () => {
  it.each([
    ["${A}/${A}", { A: "x" }, "x/x"],
    ["${A:-a:b}", {}, "a:b"],
    ["${A:-d}", { A: "" }, "d"],
    ["${A}", { A: "" }, ""],
    ["$${A} pa$$ $A", { A: "x" }, "${A} pa$$ $A"],
    ["${A}", { A: "${B}", B: "x" }, "${B}"],
  ])("reads %s with %j as %j", async (written, env, text) => {
    expect(await optionsOf([`text: ${written}`], env)).toEqual({ text });
  });

  it("gives numbers and booleans only where they are wanted", async () => {
    const options = await optionsOf(["text: ${N}", "port: ${N}", "tls: ${B}", "ratio: 2.0"], {
      N: "007",
      B: "true",
    });
    expect(options).toEqual({ text: "007", port: 7, tls: true, ratio: 2 });
    expect((await load("http: ${HTTP:-false}")).http).toBe(false);
  });

  it("keeps whatever a variable holds as one text", async () => {
    const file = join(folderWith({ "g.yaml": "store: x${A}" }), "g.yaml");
    const texts = fc.oneof(fc.string(), fc.constantFrom("\nlog: debug", '"}, a: {', "$&"));
    await fc.assert(
      fc.asyncProperty(texts, async (A) => {
        expect(await loadConfig(file, { A })).toMatchObject({ store: `x${A}`, log: "info" });
      }),
    );
  });

  it("reports an unset or malformed variable once, and none in a comment", async () => {
    expect(await faults("# ${NOTE}\nlisten: ${ADDRESS}\nstore: ${a b}")).toEqual([
      "The configuration has 2 faults:",
      expect.stringContaining("yaml:2:1: listen: the environment variable ADDRESS is not set"),
      expect.stringContaining("yaml:3:1: store: expected ${NAME} or ${NAME:-default}"),
    ]);
  });
});

describe("secrets", () => {
  it.each([
    ["a variable", "url: ${SECRET}", "cannot use ${SECRET}"],
    ["a URI", "url: bad://me:hunter2@host", "cannot use bad://***@host"],
    ["a password", "password: bad-hunter2", "cannot use ***"],
    ["a key that lacks its space", "{password:hunter2}", "with a space"],
    ["a value of the wrong type", "port: hunter2", "expected a number"],
  ])("are not shown from %s", async (_, option, message) => {
    const [line, ...others] = await faults(probe([option]), { SECRET: "bad-hunter2" });
    expect(line).toContain(message);
    expect(line).not.toContain("hunter2");
    expect(others).toEqual([]);
  });
});

describe("resolveConfig", () => {
  const options = z.object({ size: z.int().default(3) }).refine(({ size }) => size !== 13, "13 is unlucky");
  const connector = defineConnector({ name: "own", options, open: () => ({ get() {}, list() {} }) });

  it("takes a definition as a connector", async () => {
    const { sources } = await resolveConfig({ sources: { a: { connector } } }, ".");
    expect(sources.a).toMatchObject({ connector: "own", checkedOptions: { size: 3 } });
    expect(sources.a.definition).toBe(connector);
  });

  it("names the key of a fault", async () => {
    const resolving = resolveConfig({ sources: { a: { connector, options: { size: 13 } } } }, ".");
    await expect(resolving).rejects.toThrow("sources.a.options: 13 is unlucky.");
  });

  it("refuses options for a connector that takes none", async () => {
    const source = { connector: { ...connector, options: undefined }, options: { size: 1 } };
    await expect(resolveConfig({ sources: { source } }, ".")).rejects.toThrow("size: unknown key");
  });
});
