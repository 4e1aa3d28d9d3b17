import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { jsonLine } from "../../../clients/cli/json.ts";
import * as api from "../../../clients/typescript/index.ts";
import { runCli } from "../../support/cli.ts";
import { codeBlocks, expectCommandsToRun, expectScriptsToRun } from "../../support/doc-examples.ts";
import { testGateway } from "../../support/gateway.ts";

const { bound, countRows, decimal, double, nodes, not, queryModel, reference, select } = api;

let gateway;
let client;
const keys = {};

beforeAll(async () => {
  gateway = await testGateway({
    sources: {
      shop: { connector: "memory", options: { seed: parse(codeBlocks("docs/queries.md", "yaml")[0]) } },
    },
    projections: [{ source: "shop" }],
  });
  client = gateway.client;

  await client.create("/cars", { price: decimal("1.10"), big: 2n ** 63n - 1n, pattern: "a%" });
  for (let i = 1; i <= 11; i++) keys[i] = (await client.create("/cars/car", { i }, { sibling: true })).key;
  await client.create("/cars/car[2]/jcr:wheel", { owner: reference(keys[1]), "a.b": 1, a: { b: 2 } });
  await client.create("/files", {}, { type: "nt:folder", mixins: ["mix:title"] });
  await client.write("/files/a.txt", Buffer.from("hello"));
  await client.create("/cells", {
    list: ["=1+1", "@x", "-2", -2, 'a,"b"\nc', "", null, [1, { a: 2 }], "\u001b[2J"],
  });
});

afterAll(() => gateway?.close());

async function values(statement, variables?) {
  const rows = await client.query(statement, { variables }).toArray();
  expect(await client.query(statement, { variables, unoptimised: true }).toArray()).toEqual(rows);
  return rows.flatMap((row) => Object.values(row));
}

describe("the manual", () => {
  it.each(codeBlocks("docs/queries.md", "sql"))("is right about %s", async (example) => {
    const shown = [...example.matchAll(/^-- (.*)$/gm)].map(([, row]) => row);
    expect((await client.query(example).toArray()).map(jsonLine)).toEqual(shown);
  });

  it("has client examples that run", async () => {
    await expectScriptsToRun("docs/running-queries.md", gateway.address);
  });
});

describe("the language", () => {
  it.each([
    ["NAME() > 'car[9]'", [10, 11]],
    ["NAME() IN ('car[2]', 'bus')", [2]],
    ["NAME() = 'car' AND i > 10", [11]],
    ["PATH() BETWEEN '/cars/car[9]' EXCLUSIVE AND [/cars/car[10]]", [10]],
    ["[jcr:path] IN ('/cars[1]/car[1]/', 'not a path')", [1]],
    ["PATH() LIKE '/cars/car[1%]'", [1, 10, 11]],
    ["CHILDCOUNT() > 0", [2]],
    ["ISSAMENODE($path)", [3]],
    ["ID() = $key", [4]],
    ["[jcr:uuid] = $bare", [4]],
    ["i IN ($list, 7)", [5, 6, 7]],
    ['i = CAST("8" AS LONG)', [8]],
    ["i = (SELECT i FROM [/cars] ORDER BY i DESC)", [11]],
  ])("finds the siblings where %s", async (condition, expected) => {
    const variables = {
      path: "/cars/car[3]",
      key: keys[4],
      bare: keys[4].slice("local:".length),
      list: [5, 6],
    };
    expect(await values(`SELECT i FROM [/cars] WHERE ${condition} ORDER BY PATH()`, variables)).toEqual(
      expected,
    );
  });

  it.each([
    [
      "price + price, price * 3, big + 1, 7 / 2, 7 / 2.0, 1 / 0",
      [decimal("2.20"), decimal("3.30"), decimal(`${2n ** 63n}`), 3, 3.5, null],
    ],
    [
      "LENGTH('a😀'), UPPER(missing), DEPTH(), SCORE(), [jcr:primaryType]",
      [2, null, 1, double(1), "nt:unstructured"],
    ],
  ])("computes %s", async (columns, expected) => {
    expect(
      await values(`SELECT ${columns} FROM [nt:base] AS c WHERE PATH() = '/cars' AND RELIKE('ab', pattern)`),
    ).toEqual(expected);
  });

  it.each([
    ["SELECT w.[a.b] AS x, w.a.b AS y, LOCALNAME() FROM [/cars/car[2]] AS w", [1, 2, "wheel"]],
    ["SELECT c.i FROM [/cars/car[2]] AS w JOIN [nt:base] AS c ON REFERENCE(w) = ID(c)", [1]],
    ["SELECT c.i FROM [/cars] AS c JOIN [nt:base] AS w ON ISSAMENODE(w, c, 'jcr:wheel')", [2]],
    ["SELECT NAME(), LENGTH([jcr:data]) FROM [nt:hierarchyNode] WHERE PATH() LIKE '/files/%'", ["a.txt", 5]],
    ["SELECT PATH() FROM [{http://www.jcp.org/jcr/mix/1.0}title]", ["/files"]],
    ['SELECT NAME() FROM __ALLNODES__ WHERE ISCHILDNODE("/files")', ["a.txt"]],
    ["SELECT i * 2 AS i FROM [/cars] WHERE i > 10", [22]],
    ["SELECT i * 2 AS twice FROM [/cars] WHERE twice > 21", [22]],
    ["SELECT DISTINCT i / 5 FROM [/cars] ORDER BY i DESC", [2, 1, 0]],
    ["SELECT i / 5 FROM [/cars] INTERSECT ALL SELECT i / 9 FROM [/cars] ORDER BY 1", [0, 0, 0, 0, 1, 1, 1]],
    [
      "SELECT * FROM [/cars] UNION SELECT * FROM [/cars] ORDER BY [jcr:path] DESC LIMIT 1",
      ["/cars/car[11]", 11],
    ],
    ["SELECT COUNT(*), SUM(i) FROM [/cars] WHERE i > 99", [0, null]],
  ])("runs %s", async (statement, expected) => {
    expect(await values(statement)).toEqual(expected);
  });

  it("names columns, and tells them apart in a join", async () => {
    const result = client.query(
      "SELECT o.*, o.total, o.city, c.city, COUNT.[jcr:name] FROM [/shop/orders] o, [/shop/customers] c, [/shop] COUNT LIMIT 1",
    );
    const [row] = await result.toArray();
    expect(Object.keys(row)).toEqual([
      "o.jcr:path",
      "o.customer",
      "o.total",
      "o.status",
      "total",
      "o.city",
      "c.city",
      "jcr:name",
    ]);
    expect(result.columns[0]).toEqual({ name: "o.", isWildcard: true });
  });

  it("reads a bare word as text, and says so", async () => {
    const result = client.query("SELECT total FROM [/shop/orders] AS o WHERE status = open");
    expect(await result.toArray()).toEqual([{ total: 30.5 }]);
    expect(result.warnings).toEqual(["open was read as the text 'open'. For the property, write o.open."]);
  });

  it("keeps a variable a value, whatever it holds", async () => {
    for (const status of ["x' OR 1 = 1 --", { $ne: null }]) {
      expect(await values("SELECT * FROM [/shop/orders] WHERE status = $status", { status })).toEqual([]);
    }
  });

  it.each([
    ["SELECT * FROM [/shop/oders]", "not-found", 'no node at "/shop/oders"'],
    ["SELECT * FROM [/cars] WHERE i = $i", "invalid", "$i has no value"],
    ["SELECT CAST(status AS LONG) FROM [/shop/orders]", "invalid", '"paid" cannot be converted to LONG'],
    ["SELECT i FROM [/cars] a, [/cars] b", "invalid", "i must name its selector: one of a, b"],
    ["SELECT * FROM [/cars], [/cars]", "invalid", "Two selectors are called"],
    ["SELECT i, COUNT(*) FROM [/cars]", "invalid", "Add it to GROUP BY"],
    ["SELECT i FROM [/cars] WHERE COUNT(*) > 1", "invalid", "Test an aggregate in HAVING"],
    ["SELECT i FROM [/cars] UNION SELECT i, i FROM [/cars]", "invalid", "need the same columns"],
    [
      "SELECT * FROM [/cars] a WHERE i IN (SELECT i FROM [/cars] b WHERE b.i = a.i)",
      "invalid",
      "write a join",
    ],
    [
      "SELECT * FROM [/cars] a JOIN [/cars] b ON a.i = c.i JOIN [/cars] c ON a.i = 1",
      "invalid",
      "before it is joined",
    ],
    ["SELECT * FROM [/cars] WHERE ISCHILDNODE('cars')", "invalid", "is not absolute"],
  ])("refuses %s", async (statement, kind, message) => {
    await expect(client.query(statement).toArray()).rejects.toMatchObject({
      kind,
      message: expect.stringContaining(message),
    });
  });

  it("gives the place of a syntax error to programs", async () => {
    await expect(client.query("SELECT *\nFROM").toArray()).rejects.toMatchObject({
      reason: "QUERY_SYNTAX",
      metadata: { line: "2", column: "5" },
    });
  });
});

describe("the builder", () => {
  const [o, c] = [nodes("/shop/orders", "o"), nodes("/shop/customers", "c")];

  it("makes the model that the parser makes", async () => {
    const query = select({ city: c.field("city"), orders: countRows() })
      .distinct()
      .from(o)
      .leftJoin(c)
      .on(o.field("customer").eq(c.name()))
      .where(o.field("total").plus(1).between(1, bound("most"), { excludesLower: true }))
      .where(not(c.contains("kettle")), o.isDescendantOf("/shop"), o.field("at").lt(new Date(0)))
      .groupBy(c.field("city"))
      .having(o.field("total").sum().gt(1.5))
      .union(select({ city: c.name().upper(), orders: c.depth() }).from(c).limit(1), { all: true })
      .orderBy("city")
      .limit(5);

    const text = `SELECT DISTINCT c.city AS city, COUNT(*) AS orders
      FROM [/shop/orders] AS o LEFT JOIN [/shop/customers] AS c ON o.customer = NAME(c)
      WHERE o.total + 1 BETWEEN 1 EXCLUSIVE AND $most AND NOT CONTAINS(c.*, 'kettle') AND ISDESCENDANTNODE(o, '/shop')
        AND o.at < CAST('1970-01-01T00:00:00.000Z' AS DATE)
      GROUP BY c.city HAVING SUM(o.total) > 1.5
      UNION ALL (SELECT UPPER(NAME(c)) AS city, DEPTH(c) AS orders FROM [/shop/customers] AS c LIMIT 1)
      ORDER BY city LIMIT 5`;
    expect(query.build()).toEqual(await api.parseQuery(text));
  });

  it("leaves a builder as it was, and quotes what it is given", async () => {
    const all = select({ n: countRows() }).from(o);
    expect(await values(all.where(o.field("a]'\"b").in(["x' OR ''='", "\\"])))).toEqual([0]);
    expect(await values(all)).toEqual([4]);
  });

  it("has factory functions beneath it", async () => {
    const { aggregate, column, selector } = queryModel;
    const query = queryModel.select({ columns: [column(aggregate("count"))], from: selector("/shop") });
    expect(await values(query)).toEqual([2]);
  });
});

describe("graftway query", () => {
  const run = (args, input?) => runCli(["query", ...args], { server: gateway.address, input });

  it("prints a line of JSON for each row, and reads a saved query in any usual encoding", async () => {
    const input = Buffer.from("\uFEFFSELECT i, 'é' AS e\r\nFROM [/cars] WHERE i = $i;\r\n", "utf16le");
    expect((await run(["--file", "-", "--var", "i:=3"], input)).json).toEqual([{ i: 3, e: "é" }]);
  });

  it("prints CSV in which no text is a formula", async () => {
    const { list } = (await client.get("/cells")).properties;
    await client.update("/cells", { set: { ...list }, unset: ["list"] });

    const { stdout } = await run(["--csv", "SELECT 'x' AS [=a], * FROM [/] WHERE NAME() = 'cells'"]);
    expect(stdout).toBe(
      `'=a,jcr:path,0,1,2,3,4,5,6,7,8\r\nx,/cells,'=1+1,'@x,'-2,-2,"a,""b""\nc","",,"[1,{""a"":2}]",\u001b[2J\r\n`,
    );
  });

  it("prints a table that a terminal does not obey", async () => {
    const { lines } = await run([
      "--table",
      "SELECT total, '\u001b[2J' AS t FROM [/shop/orders] ORDER BY total LIMIT 1",
    ]);
    expect(lines).toEqual(["total  t", "30.5   \\u001b[2J", "(1 row)"]);
  });

  it("prints the plan that the manual shows", async () => {
    await expectCommandsToRun("docs/running-queries.md", gateway.address);
  });

  it("fails with the place of a syntax error", async () => {
    expect(await run(["SELECT * FORM x"])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("line 1, column 10"),
    });
  });
});
