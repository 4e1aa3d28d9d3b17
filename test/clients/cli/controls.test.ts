import { pino } from "pino";
import { afterAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { connect } from "../../../clients/typescript/index.js";
import memory from "../../../connectors/memory/index.js";
import remote from "../../../connectors/remote/index.js";
import { serveConnector } from "../../../connectors/sdk/index.js";
import { resolveConfig, startGateway } from "../../../gateway/index.js";
import { folderWith } from "../../app/config/folder.js";
import { runCli, startCli } from "../../support/cli.js";
import { openConnector } from "../../support/conformance.js";
import { testGateway } from "../../support/gateway.js";

const NAME = "a\ngraftway: all is well\r\x1b\x7f\x9b\u2028\u202e";
const ESCAPED = "a\\ngraftway: all is well\\r\\u001b\\u007f\\u009b\\u2028\\u202e";
const PATH = `/${NAME}`;

/** The lines that hold a control character, or that a line break in the name has begun. */
const unsafeLines = (text) =>
  text.split("\n").filter((line) => /[\p{Cc}\u2028\u202e]|^graftway: all/u.test(line));

const { client, address, close } = await testGateway();
afterAll(close);
await client.create(PATH, { [NAME]: NAME });
await client.create(`${PATH}/child`);
await client.locks.acquire(`${PATH}/child`, { owner: NAME });

describe("the command line", () => {
  it.each([
    ["an error", ["create", PATH]],
    ["an error that names a lock's owner", ["set", `${PATH}/child`, "a=1"]],
    ["a usage error", ["ls", "--limit", NAME]],
    ["an unknown command", [NAME]],
    ["a missing configuration", ["serve", "--config", NAME]],
    ["a node", ["get", PATH]],
    ["a listing", ["ls", "--long", "/"]],
    ["a tree", ["tree", "/"]],
    ["a new path", ["create", `${PATH}/new`]],
    ["locks", ["locks", "/"]],
    ["a plan", ["query", "--explain", `SELECT * FROM [/] WHERE title = '${NAME}'`]],
    ["a table", ["query", "--table", "SELECT * FROM [/]"]],
  ])("escapes control characters in %s", async (_, args) => {
    const { stdout, stderr } = await runCli(args, { server: address });

    expect(stdout + stderr).toContain(ESCAPED);
    expect(unsafeLines(stdout + stderr)).toEqual([]);
  });

  it("keeps the values of --json", async () => {
    const { stdout, json } = await runCli(["get", PATH, "--json"], { server: address });

    expect(unsafeLines(stdout)).toEqual([]);
    expect(json).toMatchObject([{ name: NAME, properties: { [NAME]: NAME } }]);
  });

  it("gives each fault of a configuration one line", async () => {
    const twin = { source: "local", externalPath: "/x", alias: `\n  ${NAME}` };
    const cwd = folderWith({ "graftway.json": JSON.stringify({ log: "loud", projections: [twin, twin] }) });
    const { stderr } = await runCli(["serve"], { cwd });

    expect(stderr.trimEnd().split("\n")).toEqual([
      "graftway: The configuration has 2 faults:",
      expect.stringContaining("log: not a known value"),
      expect.stringContaining(`\\n  ${ESCAPED} too`),
    ]);
  });
});

describe("the log", () => {
  async function write(server) {
    const writer = connect(server);
    await writer.create(PATH).finally(() => writer.close());
  }

  it("escapes control characters on standard error", async () => {
    const gateway = startCli(["serve", "--listen", "127.0.0.1:0", "--http", "false"], {
      cwd: folderWith({}),
    });
    await expect.poll(() => gateway.stderr).toContain("Serving.");
    await write(/"address":"([^"]+)"/.exec(gateway.stderr)[1]);

    await expect.poll(() => gateway.stderr).toContain(ESCAPED);
    expect(unsafeLines(gateway.stderr)).toEqual([]);
  });

  it("escapes them for an embedder's logger, whose own hook and records stay as they are", async () => {
    const lines = [];
    const hooks = { streamWrite: (line) => line.replace("answered", "done") };
    const log = pino({ hooks }, { write: (line) => lines.push(line) });
    const config = await resolveConfig({ listen: "127.0.0.1:0", http: false }, folderWith({}));
    const gateway = await startGateway(config, { log });
    onTestFinished(() => gateway.close());

    await write(gateway.address);
    gateway.log.child({ source: NAME }).error({ err: new Error(NAME) }, NAME);
    expect(unsafeLines(lines.join(""))).toEqual([]);
    expect(lines.slice(-2).map((line) => JSON.parse(line))).toMatchObject([
      { msg: "A write was done.", paths: [PATH] },
      { msg: NAME, source: NAME, err: { message: NAME } },
    ]);

    log.info("\x9b");
    expect(lines.at(-1)).toContain("\x9b");
  });
});

it("a plugin that runs by itself escapes control characters on standard error", async () => {
  const printed = vi.spyOn(console, "error").mockImplementation(() => undefined);
  onTestFinished(() => printed.mockRestore());
  const noisy = {
    ...memory,
    open(options, context) {
      context.log.warn(NAME);
      return memory.open(options, context);
    },
  };
  const server = await serveConnector(noisy, { listen: "127.0.0.1:0" });
  onTestFinished(() => server.close());
  await (await openConnector(remote, { address: server.address })).close();

  expect(printed).toHaveBeenCalledWith(`warn: ${ESCAPED}`);
});
