import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { testGateway } from "../support/gateway.js";
import { startMongo } from "../support/mongo.js";
import { GO_CLIENT, PYTHON, run, runSql, SQLITE_PLUGIN } from "./tools.js";

const LARGEST = 2n ** 63n - 1n;
const directory = mkdtempSync(join(tmpdir(), "graftway-interop-"));
let mongo;
let test;

beforeAll(async () => {
  mkdirSync(join(directory, "docs"));
  for (let i = 100; i < 250; i++) writeFileSync(join(directory, `docs/${i}.txt`), `Page ${i}, æøå`);
  runSql(
    join(directory, "desk.db"),
    `CREATE TABLE tickets (id INTEGER PRIMARY KEY, big INTEGER); INSERT INTO tickets VALUES (1, ${LARGEST})`,
  );

  mongo = await startMongo({ members: 0 });
  const driver = new MongoClient(mongo.uri);
  await driver.db("shop").collection("orders").insertOne({ _id: "first", big: LARGEST });
  await driver.close();

  const command = ["sh", "-c", 'echo $$ > plugin.pid; exec "$@"', "sh", PYTHON, SQLITE_PLUGIN];
  const sources = {
    docs: { connector: "filesystem", options: { root: "docs" } },
    shop: { connector: "mongodb", options: { uri: mongo.uri, database: "shop" }, timeout: "60s" },
    desk: { connector: "remote", options: { command, options: { file: "desk.db" } }, timeout: "60s" },
  };
  test = await testGateway(
    { sources, projections: Object.keys(sources).map((source) => ({ source })) },
    { directory },
  );
});

afterAll(async () => {
  await test?.close();
  await mongo?.close();
  rmSync(directory, { recursive: true });
});

it("lets Python read a folder, MongoDB and the Python plugin, with the largest long exact", async () => {
  const script = `
import sys, graftway
client = graftway.connect(sys.argv[1])
print(len(list(client.list("/docs", page_size=100))), client.read_bytes("/docs/100.txt").decode())
print(client.get("/shop/orders/first").properties["big"], client.get("/desk/tickets/1").properties["big"])
print(*client.query("SELECT t.id AS ticket FROM [/shop/orders] AS o JOIN [/desk/tickets] AS t ON o.big = t.big"))`;

  expect(await run(PYTHON, ["-X", "utf8", "-c", script, test.address])).toBe(
    `150 Page 100, æøå\n${LARGEST} ${LARGEST}\n{'ticket': 1}\n`,
  );
});

describe("the Go example", () => {
  const go = (...args) => run(GO_CLIENT, ["-server", test.address, ...args]);

  it("reads a folder, MongoDB and the Python plugin, with the largest long exact", async () => {
    expect((await go("ls", "/docs")).trim().split("\n")).toHaveLength(150);
    expect(await go("cat", "/docs/249.txt")).toBe("Page 249, æøå");
    expect(await go("get", "/shop/orders/first")).toContain(`"big":${LARGEST}`);
    expect(await go("get", "/desk/tickets/1")).toBe(`{"big":${LARGEST},"id":1}\n`);
  });

  it("reads a value that nests past the limit of protobuf parsers", async () => {
    const deep = Array.from({ length: 100 }).reduce((inner) => ({ inner }), "core");
    await test.client.create("/deep", { deep });
    expect(JSON.parse(await go("get", "/deep"))).toEqual({ deep });
  });

  it("reports a failure with its status", async () => {
    await expect(go("get", "/docs/missing")).rejects.toThrow(/^NotFound: .*\/docs\/missing/);
  });
});

it("confines the killing of the Python plugin under load to its source, which recovers by itself", async () => {
  const pluginPid = () => Number(readFileSync(join(directory, "plugin.pid"), "utf8"));
  const seen = { desk: [], others: [] };
  let isLoading = true;

  async function load(outcomes, path) {
    for (let calls = 0; isLoading && calls < 10_000; calls++) {
      const outcome = test.client
        .get(path, { maxAge: 0 })
        .then(({ cache }) => (cache === "stale" ? "stale" : "fresh"));
      outcomes.push(await outcome.catch(({ kind }) => kind));
      await sleep(5);
    }
  }
  const loads = [
    ...Array.from({ length: 8 }, () => load(seen.desk, "/desk/tickets/1")),
    load(seen.others, "/docs/100.txt"),
    load(seen.others, "/shop/orders/first"),
  ];

  try {
    for (let round = 0; round < 2; round++) {
      await expect.poll(() => seen.desk.slice(-20)).toEqual(Array(20).fill("fresh"));
      const [killed, before] = [pluginPid(), seen.desk.length];
      process.kill(killed, "SIGKILL");

      await expect.poll(() => seen.desk.slice(before).some((outcome) => outcome !== "fresh")).toBe(true);
      await expect.poll(() => seen.desk.slice(-20), { timeout: 60_000 }).toEqual(Array(20).fill("fresh"));
      expect(pluginPid()).not.toBe(killed);
    }
  } finally {
    isLoading = false;
    await Promise.all(loads);
  }

  expect(["fresh", "stale", "unavailable"]).toEqual(expect.arrayContaining([...new Set(seen.desk)]));
  expect([...new Set(seen.others)]).toEqual(["fresh"]);
});
