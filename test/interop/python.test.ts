import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { ROLES, tokenFor } from "../access/setup.js";
import { certificates } from "../remote/served.js";
import { codeBlocks } from "../support/doc-examples.js";
import { testGateway } from "../support/gateway.js";
import { inProject, PYTHON, run } from "./tools.js";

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
  });
  const { folder } = certificates("server", "client");
  onTestFinished(() => rmSync(folder, { recursive: true }));

  const reader = tokenFor("python", "reader");
  const tls = {
    cert: join(folder, "server.pem"),
    key: join(folder, "server.key"),
    clientCa: join(folder, "client-ca.pem"),
  };
  const guarded = await gatewayWith({ tls, access: { roles: ROLES, tokens: [reader] } });

  const env = {
    ...process.env,
    GRAFTWAY_SERVER: address,
    CERTIFICATES: folder,
    GUARDED_SERVER: guarded.address,
    GUARDED_TOKEN: reader.token,
  };
  const output = await run(PYTHON, ["-m", "pytest", "-q", "--tb=short"], {
    cwd: inProject("clients/python"),
    env,
  });
  console.log(output.trim().split("\n").at(-1));
  expect(output).toMatch(/\d+ passed in/);
});

it("runs the client examples of the Python page", async () => {
  const { address } = await gatewayWith({});
  const script = codeBlocks(PAGE, "python").join("\n");
  const expected = [...script.matchAll(/# → (.*)/g)].map(([, line]) => `${line}\n`);

  const env = { ...process.env, GRAFTWAY_SERVER: address };
  expect(await run(PYTHON, ["-c", script], { env })).toBe(expected.join(""));
});

it("runs the connector of the Python page with the configuration beside it", async () => {
  writeFileSync(join(directory, "planets.py"), codeBlocks(PAGE, 'python title="planets.py"')[0]);
  const config = parse(codeBlocks(PAGE, "yaml")[0].replace(".venv/bin/python", PYTHON));
  config.sources.planets.timeout = "60s";
  const { client } = await gatewayWith(config, { directory });

  expect((await client.page("/planets")).nodes.map(({ name }) => name)).toEqual(["earth", "mars"]);
  expect((await client.get("/planets/mars")).properties).toEqual({ moons: 2, star: "Sol" });
});
