import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { Ajv } from "ajv";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { resolveConfig } from "../../gateway/index.js";
import { blocksOf, PAGES, textOf } from "../docs/pages.js";

const schema = JSON.parse(textOf("schema/graftway.schema.json"));
const validate = new Ajv({ strictTypes: false }).compile(schema);
const faultsOf = (config) => (validate(config) ? [] : validate.errors);

const source = (connector, options, more = {}) => ({ sources: { a: { connector, options, ...more } } });

it("is current", async () => {
  const { stderr } = await promisify(execFile)(process.execPath, ["scripts/config-schema.js", "--check"]);
  expect(stderr).toBe("");
});

it("takes every configuration in the docs, and the demo's", () => {
  const blocks = PAGES.flatMap((page) => blocksOf(page).map((block) => ({ page, ...block })));
  const configs = [
    ...blocks,
    { page: "the demo", language: "yaml", code: textOf("examples/demo/graftway.yaml") },
  ]
    .filter(({ language }) => language === "yaml")
    .map(({ page, code }) => ({ page, config: parse(code) }))
    .filter(({ config }) => Object.keys(config).some((key) => key in schema.properties));

  expect(configs.length).toBeGreaterThan(15);
  for (const { page, config } of configs) expect(faultsOf(config), page).toEqual([]);
});

it.each([
  [true, { sources: null, projections: null, http: false }],
  [true, source("filesystem", { root: ".", exclude: "*.key", poll: "2s" }, { cache: { ttl: 0 } })],
  [true, source("memory", { maxSize: "1.5 GiB" }, { timeout: "forever" })],
  [true, { sequencers: [{ sequencer: "csv", input: "/a/*", output: "/b", options: { header: false } }] }],
  [false, { lisen: "127.0.0.1:1" }],
  [false, { log: "loud" }],
  [false, { cache: { maxSize: "large" } }],
  [false, source("filesystem", undefined)],
  [false, source("filesystem", { root: ".", roots: [] })],
  [false, source("memory", {}, { timeout: "10 seconds" })],
  [false, source("memory", {}, { timeout: 10 })],
  [false, source("mongodb", { uri: "localhost" })],
  [false, { sequencers: [{ sequencer: "csv", input: "/a/*", output: "/b", options: { heder: 1 } }] }],
])("agrees with the gateway, which says %s to %j", async (isValid, config) => {
  const isTaken = await resolveConfig(config, ".").then(Boolean, () => false);
  expect([validate(config), isTaken]).toEqual([isValid, isValid]);
});

it("takes a variable for any scalar, and any options for a plugin", () => {
  expect(faultsOf({ log: "${LOG}", limits: { batchSize: "${BATCH:-10}" }, insecure: "${OPEN}" })).toEqual([]);
  expect(faultsOf(source("./crm.js", { anything: 1 }))).toEqual([]);
});
