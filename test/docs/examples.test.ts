import { mkdirSync, mkdtempSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { MongoClient, ObjectId } from "mongodb";
import { expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { folderOf } from "../clients/typescript/fixture.js";
import { issue } from "../server/access/certificates.js";
import { codeBlocks, expectCommandsToRun, expectScriptsToRun } from "../support/doc-examples.js";
import { testGateway } from "../support/gateway.js";
import { startMongo } from "../support/mongo.js";
import { blocksOf, PAGES, textOf } from "./pages.js";

const root = folderOf();
mkdirSync(join(root, "node_modules"));
symlinkSync(process.cwd(), join(root, "node_modules/graftway"));

const firstYaml = (page: string) => parse(codeBlocks(page, "yaml")[0]);
const has = (page: string, wanted: string) =>
  blocksOf(page).some(({ language, title }) => language === wanted && !title);

/** Runs a page's scripts and then its commands, on a new gateway and beside the files that the page names. */
async function run(page: string, config = {}) {
  const directory = mkdtempSync(join(root, "page-"));
  for (const { title, code } of blocksOf(page)) if (title) writeFileSync(join(directory, title), code);

  const test = await testGateway(config, { directory });
  onTestFinished(test.close);

  if (has(page, "js")) await expectScriptsToRun(page, test.address);
  if (has(page, "console")) await expectCommandsToRun(page, test.address, directory);
  return test;
}

it.each([
  "docs/backup.md",
  "docs/embedding.md",
  "docs/import-export.md",
  "docs/indexes.md",
  "docs/locks.md",
  "docs/model.md",
  "docs/node-types.md",
  "docs/references.md",
  "docs/schemas.md",
  "docs/versions.md",
  "docs/watching.md",
  "docs/workspaces.md",
  "docs/writing.md",
])("runs the examples of %s", async (page) => {
  await run(page);
});

it("runs the command of docs/queries.md", async () => {
  const shop = { connector: "memory", options: { seed: firstYaml("docs/queries.md") } };
  await run("docs/queries.md", { sources: { shop }, projections: [{ source: "shop" }] });
});

it("runs the commands, queries and plugin of docs/sequencers.md", async () => {
  const page = "docs/sequencers.md";
  const { client, reconfigure } = await run(page, firstYaml(page));

  await client.create("/shop/orders/o1", { customer: "ada", sku: "kettle" }, { parents: true });
  const statements = codeBlocks(page, "sql")[0].trim().split("\n");
  const results = await Promise.all(statements.map((statement) => client.query(statement).toArray()));
  expect(results).toEqual([[{ customer: "ada", price: 25 }], [], []]);

  await reconfigure({ sequencers: [{ sequencer: "./lines.mjs", input: "/logs/*", output: "/lines" }] });
  await client.write("/logs/today", "# Notes\nStarted\n", { parents: true });
  await expect.poll(() => client.find("/lines/today/1")).toMatchObject({ properties: { text: "Started" } });
});

it("runs the commands of docs/connectors/mongodb.md", async () => {
  const mongo = await startMongo({ members: 0 });
  onTestFinished(() => mongo.close());
  const driver = await MongoClient.connect(mongo.uri);
  await driver
    .db("shop")
    .collection("orders")
    .insertOne({ _id: new ObjectId("64f0a1b2c3d4e5f601234567") });
  await driver.close();

  const config = firstYaml("docs/connectors/mongodb.md");
  config.sources.shop.options.uri = mongo.uri;
  await run("docs/connectors/mongodb.md", config);
});

it("runs the commands of docs/monitoring.md", async () => {
  const { gateway, close } = await testGateway({ http: "127.0.0.1:0" });
  onTestFinished(close);

  const variables = { HTTP: `http://${gateway.httpAddress}`, no_proxy: "*" };
  await expectCommandsToRun("docs/monitoring.md", gateway.address, root, variables);
});

it("runs the command of docs/access.md", async () => {
  const config = { ...firstYaml("docs/access.md"), listen: "127.0.0.1:0" };
  const OPS_TOKEN = (config.access.tokens[0].token = "a-token-for-the-operator");
  const authority = issue("authority");
  const { cert, key } = issue("gateway", authority);

  const directory = mkdtempSync(join(root, "page-"));
  const files = {
    "ca.pem": authority.cert,
    "tls/gateway.pem": cert,
    "tls/gateway.key": key,
    "secrets/website": "a-token-for-the-website",
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }

  const { address, close } = await testGateway(config, { directory });
  onTestFinished(close);
  await expectCommandsToRun("docs/access.md", address.replace("127.0.0.1", "localhost"), directory, {
    OPS_TOKEN,
  });
});

it("has no page with a session or a script that no test runs", () => {
  const files = readdirSync("test", { recursive: true, encoding: "utf8" });
  const tests = files.filter((file) => file.endsWith(".test.ts")).map((file) => textOf(join("test", file)));
  const runners = tests.filter((text) => /expect(Commands|Scripts)ToRun\(/.test(text));

  const isRun = (page) => runners.some((text) => text.includes(`"${page}"`));
  expect(PAGES.filter((page) => (has(page, "console") || has(page, "js")) && !isRun(page))).toEqual([]);
});
