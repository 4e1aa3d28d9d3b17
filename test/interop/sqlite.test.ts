import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import remote from "../../connectors/remote/index.js";
import { describeConformance, openConnector } from "../support/conformance.js";
import { testGateway } from "../support/gateway.js";
import { PYTHON, runSql, SQLITE_PLUGIN } from "./tools.js";

const directory = mkdtempSync(join(tmpdir(), "graftway-sqlite-"));
const file = join(directory, "a 100% real?.db");
const options = { command: [PYTHON, SQLITE_PLUGIN], options: { file } };

runSql(
  file,
  `CREATE TABLE scratch (key TEXT PRIMARY KEY, text TEXT, string TEXT, long INTEGER, double REAL, boolean, date,
     "jcr:data" BLOB, "a.b" TEXT, "it's" TEXT, __proto__ TEXT);
   CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL, age INTEGER, photo BLOB);
   INSERT INTO people VALUES (1, 'Ada', 36, randomblob(300000)), (2, 'Alan', 41, x'00'), (3, 'Grace', '85 or so', NULL);
   CREATE TABLE "odd ""keys""/" (key PRIMARY KEY);
   INSERT INTO "odd ""keys""/" VALUES (7), ('7'), (''), ('..'), ('a/b,c%2F'), (1.5), (x'ff'), (NULL), ('~n');
   CREATE TABLE pairs (a TEXT COLLATE NOCASE, b INTEGER, PRIMARY KEY (a, b)) WITHOUT ROWID;
   INSERT INTO pairs VALUES ('x', 1), ('x', 2), ('y', 1);
   CREATE TABLE log (line TEXT);
   INSERT INTO log VALUES ('no key'), (CAST(x'e9' AS TEXT));`,
);
afterAll(() => rmSync(directory, { recursive: true }));

describeConformance("the SQLite example through remote", {
  open: () => openConnector(remote, options),
  scratch: "/scratch",
  notApplicable: [
    "ids",
    "get-many",
    "mixins",
    "remove-subtree",
    "move-subtree",
    "reorder",
    "same-name-siblings",
  ],
});

describe("the SQLite example in a gateway", () => {
  let test;
  beforeAll(async () => {
    const db = { connector: "remote", options, writable: true, timeout: "60s", cache: { ttl: "forever" } };
    test = await testGateway({ sources: { db }, projections: [{ source: "db" }] });
  });
  afterAll(() => test?.close());

  it.each([
    ['odd "keys"%2F', ["7", "~t7", "~t", "%2E.", "a%2Fb%2Cc%252F", "~f1.5", "~xff", "~n", "%7En"]],
    ["pairs", ["x,1", "x,2", "y,1"]],
    ["log", ["1", "2"]],
  ])("gives each row of %s a name of its own", async (table, expected) => {
    const names = [];
    for await (const { name } of test.client.list(`/db/${table}`, { pageSize: 2 })) names.push(name);
    expect(names).toEqual(expected);
  });

  it("knows a row by one name only", async () => {
    for (const path of ["pairs/X,1", "people/01", "people/1.0", "people/9999999999999999999", "PEOPLE/1"]) {
      expect(await test.client.find(`/db/${path}`), path).toBeUndefined();
    }
  });

  it("undoes a whole commit that breaks a constraint", async () => {
    const commit = test.client.commit([
      { op: "create", path: "/db/people/10", properties: { name: "Edsger" } },
      { op: "create", path: "/db/people/11", properties: { age: 1 } },
    ]);
    await expect(commit).rejects.toMatchObject({
      kind: "invalid",
      message: expect.stringContaining("people.name"),
    });
    expect(await test.client.find("/db/people/10", { maxAge: 0 })).toBeUndefined();
  });

  it("refuses a value that the column would alter", async () => {
    await expect(test.client.update("/db/people/1", { set: { age: "007" } })).rejects.toMatchObject({
      kind: "refused",
    });
  });

  it("pushes comparisons into SQL, with the same rows as a walk", async () => {
    const query = "SELECT name FROM [/db/people] WHERE age > 40 AND name <> 'Ada'";
    expect(await test.client.explain(query)).toContain('"age" > ?');
    expect(await test.client.query(query).toArray()).toEqual([{ name: "Alan" }, { name: "Grace" }]);
    expect(await test.client.query(query, { unoptimised: true }).toArray()).toEqual([
      { name: "Alan" },
      { name: "Grace" },
    ]);
  });

  it("sees what another program writes", async () => {
    const line = async () => (await test.client.get("/db/log/1")).properties.line;
    expect(await line()).toBe("no key");

    runSql(file, "UPDATE log SET line = 'edited' WHERE rowid = 1");
    await expect.poll(line).toBe("edited");
  });

  it("says that a database is missing, and does not make it", async () => {
    await expect(
      openConnector(remote, { ...options, options: { file: "missing.db" } }, directory),
    ).rejects.toThrow("There is no SQLite database at");
  });
});
