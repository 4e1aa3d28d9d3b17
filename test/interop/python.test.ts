import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { certificates } from "../connectors/remote/served.js";
import { ROLES, tokenFor } from "../server/access/setup.js";
import { codeBlocks, expectCommandsToRun } from "../support/doc-examples.js";
import { testGateway } from "../support/gateway.js";
import { inProject, PYTHON, run, runSql, SQLITE_PLUGIN } from "./tools.js";

const PAGE = "docs/clients/python.md";
const directory = mkdtempSync(join(tmpdir(), "graftway-python-"));
afterAll(() => rmSync(directory, { recursive: true }));

async function gatewayWith(config, options = {}) {
  const test = await testGateway(config, options);
  onTestFinished(() => test.close());
  return test;
}

it("passes the Python package's own tests", { timeout: 600_000 }, async () => {
  const { address } = await gatewayWith({
    sources: {
      scratch: { connector: "memory", writable: true },
      shelf: {
        connector: "memory",
        options: { seed: { books: { emma: { year: 1815 } } } },
        cache: { ttl: "forever" },
      },
    },
    projections: [{ source: "scratch" }, { source: "shelf" }],
    sequencers: [{ sequencer: "json", input: "/inbox/*.json", output: "/derived" }],
  });
  const { folder } = certificates("server", "client", "stranger");
  onTestFinished(() => rmSync(folder, { recursive: true }));

  const tls = {
    cert: join(folder, "server.pem"),
    key: join(folder, "server.key"),
    clientCa: join(folder, "client-ca.pem"),
  };
  const access = {
    roles: ROLES,
    tokens: Object.keys(ROLES).map((role) => tokenFor(role, role)),
    certificates: [{ name: "client", roles: ["reader"] }],
  };
  const guarded = await gatewayWith({ tls: { ...tls, requireClientCert: false }, access });
  const mutual = await gatewayWith({ tls });

  const env = {
    ...process.env,
    GRAFTWAY_SERVER: address,
    CERTIFICATES: folder,
    GUARDED_SERVER: guarded.address,
    GUARDED_TOKENS: JSON.stringify(Object.fromEntries(access.tokens.map(({ name, token }) => [name, token]))),
    MUTUAL_TLS_SERVER: mutual.address,
    OLD_SERVER: (await gatewayWith({})).address,
    NEW_SERVER: (await gatewayWith({})).address,
  };
  const output = await run(PYTHON, ["-m", "pytest", "-q", "--tb=short"], {
    cwd: inProject("clients/python"),
    env,
  });
  console.log(output.trim().split("\n").at(-1));
  expect(output).toMatch(/\d+ passed in/);
});

it.each([PAGE, "docs/clients/python-services.md"])("runs the client examples of %s", async (page) => {
  const sequencers = [{ sequencer: "csv", input: "/sheets/*.csv", output: "/derived" }];
  const { address } = await gatewayWith({ sequencers });
  const script = codeBlocks(page, "python").join("\n");
  const expected = [...script.matchAll(/# → (.*)/g)].map(([, line]) => `${line}\n`);

  const env = { ...process.env, GRAFTWAY_SERVER: address };
  expect(await run(PYTHON, ["-c", script], { cwd: directory, env })).toBe(expected.join(""));
});

it("connects with TLS and a token as the Python page shows", async () => {
  const { folder } = certificates("server");
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const reader = tokenFor("python", "reader");
  const tls = { cert: join(folder, "server.pem"), key: join(folder, "server.key") };
  const { address } = await gatewayWith({ tls, access: { roles: ROLES, tokens: [reader] } });

  const server = address.replace("127.0.0.1", "localhost");
  const env = { ...process.env, GRAFTWAY_SERVER: server, GRAFTWAY_TOKEN: reader.token };
  const [script] = codeBlocks(PAGE, 'python title="guarded.py"');
  expect(await run(PYTHON, ["-c", script], { cwd: folder, env })).toBe("/\n");
});

it("runs the connector of the Python page with the configuration beside it", async () => {
  writeFileSync(join(directory, "planets.py"), codeBlocks(PAGE, 'python title="planets.py"')[0]);
  const config = parse(codeBlocks(PAGE, "yaml")[0].replace(".venv/bin/python", PYTHON));
  config.sources.planets.timeout = "60s";
  const { client } = await gatewayWith(config, { directory });

  expect((await client.page("/planets")).nodes.map(({ name }) => name)).toEqual(["earth", "mars"]);
  expect((await client.get("/planets/mars")).properties).toEqual({ moons: 2, star: "Sol" });
});

it("tells someone who starts a plugin by hand what to do, with no traceback", async () => {
  await expect(run(PYTHON, [SQLITE_PLUGIN])).rejects.toThrow(/^ERROR: This plugin has nowhere to listen/);
});

it("serves the database of the SQLite example's README", async () => {
  const readme = "examples/sqlite-connector/README.md";
  runSql(join(directory, "desk.db"), codeBlocks(readme, "sql")[0]);
  const config = parse(codeBlocks(readme, "yaml")[0]);
  config.sources.desk.options.command = [PYTHON, inProject(config.sources.desk.options.command[1])];
  config.sources.desk.timeout = "60s";

  await expectCommandsToRun(readme, (await gatewayWith(config, { directory })).address);
});
