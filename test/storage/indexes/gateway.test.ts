import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { runCli } from "../../support/cli.ts";
import { testGateway } from "../../support/gateway.ts";
import { times } from "../repository/setup.ts";

const COUNT = 1300;
let served, client;

const column = async (query) => (await client.query(query).toArray()).map((row) => Object.values(row)[0]);
const create = (path, properties = {}, more = {}) => ({ op: "create", path, properties, ...more });

beforeAll(async () => {
  served = await testGateway();
  ({ client } = served);
  await client.commit([create("/orders"), create("/later"), create("/small", {}, { type: "nt:folder" })]);
  for (const [folder, first] of [
    ["orders", 0],
    ["later", 10_000],
  ]) {
    const order = (i) => ({
      total: first + i,
      status: "paid",
      rank: (i * 7 + 3) % COUNT,
      note: `kettle k${first + i}`,
    });
    for (const half of [0, COUNT / 2])
      await client.commit(times(COUNT / 2, (i) => create(`/${folder}/o${half + i}`, order(half + i))));
  }
  await Promise.all(["total", "status"].map((property) => client.indexes.create(property, { wait: true })));
}, 120_000);
afterAll(() => served.close());

describe("a query of the own tree", { timeout: 60_000 }, () => {
  it.each([
    ["FROM [/orders] WHERE total = '7'", "index on total", [7]],
    ["FROM [nt:base] WHERE status = 'paid' AND total BETWEEN 7 AND 8", "index on total", [7, 8]],
    ["FROM [nt:base] WHERE NAME() = 'o7'", "name index", [7, 10_007]],
    ["FROM [/later] WHERE NAME() IN ('o7', 'none')", "the parent's names", [10_007]],
    ["FROM [nt:folder]", "type index", [null]],
    [
      "FROM [nt:base] AS n WHERE CONTAINS(n.*, 'kettle k7') OR total = 9",
      "full-text index or index on total",
      [7, 9],
    ],
  ])("%s reads: %s", async (rest, index, totals) => {
    expect(await client.explain(`SELECT total ${rest}`)).toContain(`search (exact) ${index}`);
    expect(await column(`SELECT total ${rest} ORDER BY total`)).toEqual(totals);
  });

  it.each([
    "FROM [/small] WHERE status = 'paid'",
    "FROM [/orders] WHERE rank = 7",
    "FROM [/orders] WHERE total = 7 OR rank = 7",
    "FROM [/orders] ORDER BY total DESC LIMIT 3",
  ])("%s walks", async (rest) => {
    expect(await client.explain(`SELECT total ${rest}`)).not.toContain("search (");
  });

  it.each([
    ["FROM [/orders] WHERE total >= 0 ORDER BY total LIMIT 2 OFFSET 1", [1, 2]],
    ["FROM [/later] WHERE total IS NOT NULL ORDER BY total DESC LIMIT 2", [11_299, 11_298]],
    ["FROM [/orders] ORDER BY NAME() DESC LIMIT 2", [999, 998]],
    // The index leads through the other folder first.
    ["FROM [/later] WHERE total >= 0 ORDER BY total LIMIT 2", [10_000, 10_001]],
    // Too many ties to sort in the search.
    ["FROM [nt:base] WHERE status = 'paid' ORDER BY status, rank, total LIMIT 2", [371, 10_371]],
  ])("%s reads an index in order", async (rest, totals) => {
    expect(await client.explain(`SELECT total ${rest}`)).toContain("search (exact, ordered)");
    expect(await column(`SELECT total ${rest}`)).toEqual(totals);
  });

  it("gives each row once when it turns from an index to the scope", async () => {
    await client.commit(times(1000, (i) => create(`/stray${i}`, { status: "due" })));
    for (const folder of ["orders", "later"]) {
      const totals = await column(`SELECT total FROM [/${folder}] WHERE status >= 'due'`);
      expect([totals.length, new Set(totals).size]).toEqual([COUNT, COUNT]);
    }
  });

  it("finds words as soon as they are committed, the best score first", async () => {
    await client.commit([
      create("/once", { text: "teapot and more" }),
      create("/teapot", { text: "Teapot" }),
    ]);
    const query = "SELECT NAME() FROM [nt:base] AS n WHERE CONTAINS(n.*, 'teapot') ORDER BY SCORE() DESC";
    expect(await column(query)).toEqual(["teapot", "once"]);
  });
});

describe("declaring indexes", { timeout: 60_000 }, () => {
  it.each(["", "a..b", "a.", "[a", "[a]b", "a, b", "jcr:path", "[jcr:primaryType]"])(
    "refuses %j",
    async (property) => {
      await expect(client.indexes.create(property)).rejects.toMatchObject({ kind: "invalid" });
    },
  );

  it("takes two spellings of a property for one index", async () => {
    expect(await client.indexes.create("[total]")).toEqual({ property: "total", state: "ready" });
  });

  it("works from the command line", async () => {
    const run = (...args) => runCli(["--server", served.address, "indexes", ...args]);
    expect((await run("create", "[unit price].net")).stdout).toBe(
      "The index on [unit price].net is ready.\n",
    );
    expect((await run()).stdout).toMatch(/^\[unit price\]\.net +ready\nstatus +ready$/m);
    expect((await run("delete", "[unit price].net")).code).toBe(0);
    await expect(client.indexes.delete("[unit price].net")).rejects.toMatchObject({ kind: "not-found" });
  });
});
