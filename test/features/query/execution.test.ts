import { credentials } from "@grpc/grpc-js";
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { defineConnector, Path, z } from "../../../connectors/sdk/index.ts";
import { Queries } from "../../../gateway/features/query/queries.ts";
import { QueryServiceClient } from "../../../proto/gen/graftway/v1/query_service.ts";
import { testGateway } from "../../support/gateway.ts";
import { Dice } from "./generate.ts";
import { searchable } from "./searchable.ts";

const requests = [];
const endless = { given: 0, open: 0 };
let brokenCalls = 0;
let config;
let gateway;
let client;

const source = (connector, settings = {}) => ({
  connector: defineConnector({ name: "scripted", options: z.object({}), open: () => connector }),
  ...settings,
});

/** It never waits, so only the query itself can let other requests in. */
function* endlessMatches(size) {
  endless.open++;
  try {
    for (let i = 0; ; i++, endless.given++) {
      yield { path: Path.of(`n${i}`), document: { properties: { i, text: "x".repeat(size) } } };
    }
  } finally {
    endless.open--;
  }
}

function generated(matches) {
  return source({ get: () => ({}), list: () => [], search: () => ({ matches: matches() }) });
}

function* take(count, items) {
  for (const item of items) {
    if (count-- === 0) return;
    yield item;
  }
}

/** A projection may hide only nodes that appear after it, so the sources start empty. */
async function gatewayWithHiddenNodes(wanted) {
  const empty = Object.keys(wanted.sources).map((name) => [name, { connector: "memory" }]);
  const started = await testGateway({ ...wanted, sources: Object.fromEntries(empty) });
  await started.reconfigure(wanted);
  return started;
}

beforeAll(async () => {
  const ranked = Object.fromEntries(
    [1, 2, 3, 4, 5, 6].map((n) => [`n${n}`, { properties: { n }, queryable: n !== 2 }]),
  );
  const broken = {
    get: (path) => (path.isRoot || ["bad", "good"].includes(path.name) ? {} : undefined),
    list(path) {
      brokenCalls++;
      if (path.name === "bad") throw new Error("The disk is on fire.");
      return path.isRoot ? ["bad", "good"] : [];
    },
  };
  const branch = (depth) =>
    depth === 0 ? { v: 1 } : { v: depth, a: [branch(depth - 1), branch(0)], b: branch(depth - 1) };

  config = {
    query: { maxMemory: "4MB" },
    sources: {
      ranked: source(searchable(ranked, requests)),
      secret: source(searchable(ranked), { queryable: false }),
      broken: source(broken),
      endless: generated(() => endlessMatches(100)),
      many: generated(() => take(30_000, endlessMatches(100))),
      heavy: generated(() => take(100, endlessMatches(100_000))),
      tree: { connector: "memory", options: { seed: branch(3) } },
    },
    projections: [
      ...["ranked", "broken", "endless", "many", "heavy"].map((name) => ({ source: name })),
      { source: "secret", parent: "/ranked", alias: "n1" },
      { source: "tree", parent: "/t", alias: "a" },
      { source: "tree", externalPath: "/b", parent: "/t/a/b", alias: "a" },
      { source: "ranked", parent: "/t/a/no/such", alias: "b" },
    ],
  };
  gateway = await gatewayWithHiddenNodes(config);
  client = gateway.client;
});

afterEach(() => vi.restoreAllMocks());
afterAll(() => gateway?.close());

async function values(statement, options?) {
  return (await client.query(statement, options).toArray()).flatMap((row) => Object.values(row));
}

describe("what a source is asked", () => {
  it("includes the filter, columns, order and limit", async () => {
    expect(
      await values("SELECT n FROM [/t/a/no/such/b] WHERE 3 < n ORDER BY n DESC LIMIT 1 OFFSET 1"),
    ).toEqual([5]);

    const field = { kind: "property", names: ["n"] };
    expect(requests.at(-1)).toEqual({
      scope: { path: Path.root, depth: 1 },
      filter: { kind: "compare", field, operator: ">", value: 3 },
      columns: ["n"],
      order: [{ field, descending: true, nullsFirst: true }],
      limit: 2,
    });
  });

  it("has no limit if the gateway must still filter", async () => {
    expect(await values("SELECT n FROM [/ranked] WHERE n + 0 > 4 ORDER BY n LIMIT 1")).toEqual([5]);
    expect(requests.at(-1).limit).toBeUndefined();
  });

  it("is asked again if hidden or unqueryable matches used up its limit", async () => {
    expect(await values("SELECT n FROM [/ranked] ORDER BY n LIMIT 3")).toEqual([3, 4, 5]);
  });

  it("includes what the other side of a join implies", async () => {
    await values(
      "SELECT a.n FROM [/ranked] a RIGHT JOIN [/t/a] b ON a.name = NAME(b) WHERE NAME(b) LIKE 'a%'",
    );
    expect(requests.at(-1).filter.filters).toContainEqual({
      kind: "like",
      field: expect.anything(),
      pattern: "a%",
    });
  });

  it("shows in the plan", async () => {
    const plan = await client.explain("SELECT n FROM [/ranked] WHERE n IN (SELECT v FROM [/t/a])");
    expect(plan).toContain('source "ranked", children of /ranked: search (exact) in an array');
    expect(plan).toMatch(/subquery, run first\n.*source "tree"/s);
  });

  it("is nothing outside the paths that the query names", async () => {
    const before = brokenCalls;
    await values("SELECT PATH() FROM [nt:base] WHERE ISDESCENDANTNODE('/ranked') OR PATH() LIKE '/t/a%'");
    await values(
      "SELECT PATH(c) FROM [nt:base] c JOIN [nt:base] p ON ISCHILDNODE(c, p) WHERE ISSAMENODE(p, '/t')",
    );
    expect(brokenCalls).toBe(before);
  });

  it("leaves the cache alone", async () => {
    const counts = async () =>
      (await client.federation.sources()).sources.map(({ hits, misses }) => [hits, misses]);
    const before = await counts();
    expect(await values("SELECT CHILDCOUNT() FROM [nt:base] WHERE ISDESCENDANTNODE('/t')")).toContain(3);
    expect(await counts()).toEqual(before);
  });
});

describe("paths across nested projections", () => {
  it("give the same rows by narrowed scopes and lookups as by filtering a walk", async () => {
    const dice = new Dice();
    const path = () =>
      `/t${dice.several(0, 3, (i) => (i === 0 ? "/a" : dice.pick(["/a", "/b", "/a[2]", "/no"]))).join("")}`;
    const relation = () => dice.pick(["ISSAMENODE", "ISCHILDNODE", "ISDESCENDANTNODE"]);
    const place = (s) =>
      dice.run(
        () => `${relation()}(${s}, '${path()}')`,
        () => `(${place(s)} ${dice.pick(["AND", "OR", "OR"])} ${place(s)})`,
        () => `PATH(${s}) LIKE '${path()}${dice.pick(["%", "/%", "[%]", "/_"])}'`,
        () => `DEPTH(${s}) ${dice.pick(["<", "<=", "=", ">"])} ${2 + dice.below(4)}`,
        () => `NAME(${s}) = '${dice.pick(["a", "b", "a[2]"])}'`,
        () => `ID(${s}) = (SELECT MIN(ID()) FROM [/t/a/b])`,
      );

    // Without the optimiser a type is looked for everywhere, so these run where every source has an end.
    const { sources, projections } = config;
    const finite = await gatewayWithHiddenNodes({
      sources: { tree: sources.tree, ranked: sources.ranked },
      projections: projections.filter(({ parent }) => parent?.startsWith("/t")),
    });
    try {
      for (let i = 0; i < 100; i++) {
        const link = dice.pick([
          `${relation()}(x, y)`,
          `${relation()}(y, x)`,
          "ID(x) = ID(y)",
          "NAME(x) = NAME(y)",
          "ISSAMENODE(x, y, '../b')",
        ]);
        const statement = dice.chance(50)
          ? `SELECT PATH(x) FROM [nt:base] x WHERE ${place("x")} AND ${place("x")} ORDER BY 1`
          : `SELECT PATH(x), PATH(y) FROM [nt:base] x ${dice.pick(["", "LEFT", "RIGHT", "FULL"])} JOIN [nt:base] y
             ON ${link} AND ${place("y")} WHERE ${place("x")} ORDER BY 1, 2`;
        const expected = await finite.client.query(statement, { unoptimised: true }).toArray();
        expect(await finite.client.query(statement).toArray(), statement).toEqual(expected);
      }
    } finally {
      await finite.close();
    }
  });
});

describe("a caller with restricted access", () => {
  it("gets rows, counts and full limits of what it may read, and nothing else", async () => {
    const readable = [Path.parse("/ranked/n4"), Path.parse("/ranked/n6"), Path.parse("/t/a/a[2]")];
    const caller = {
      name: "guest",
      seesEverything: false,
      sees: (_, path) =>
        readable.some((top) => top.isAtOrAbove(path))
          ? "all"
          : readable.some((top) => path.isAtOrAbove(top))
            ? "name"
            : "nothing",
      visibleChildren: (_, path) =>
        readable.filter((top) => path.isAncestorOf(top)).map((top) => top.segments[path.depth]),
      may: () => false,
    };
    const { run } = Queries.prototype;
    vi.spyOn(Queries.prototype, "run").mockImplementation(function ({ workspace, signal }, request) {
      return run.call(this, { caller, workspace, signal }, request);
    });

    expect(await values("SELECT PATH() FROM [nt:base] ORDER BY 1")).toEqual(readable.map(String));
    expect(await values("SELECT n FROM [/ranked] ORDER BY n LIMIT 2")).toEqual([4, 6]);
    expect(await values("SELECT PATH() FROM [/t/a] WHERE NAME() = 'a'")).toEqual(["/t/a/a[2]"]);
    expect(
      await values("SELECT n FROM [nt:base] WHERE ID() = 'ranked:/n3' OR PATH() = '/ranked/n5'"),
    ).toEqual([]);
    expect(await client.explain("SELECT * FROM [nt:base]")).not.toContain("broken");
  });
});

describe("a source that cannot be read", () => {
  const statement = "SELECT NAME() FROM [nt:base] WHERE ISDESCENDANTNODE('/broken')";

  it("fails the query", async () => {
    await expect(values(statement)).rejects.toMatchObject({
      kind: "unavailable",
      message: expect.stringMatching(/\/broken\/bad in "broken".*on fire/),
    });
  });

  it("is named in a partial result", async () => {
    const result = client.query(statement, { allowPartial: true });
    expect(await result.toArray()).toHaveLength(2);
    expect(result.unreadable).toEqual([
      { source: "broken", path: "/broken/bad", message: expect.stringContaining("on fire") },
    ]);
  });
});

describe("a long query", () => {
  const untilClosed = () => expect.poll(() => endless.open).toBe(0);

  it("lets GetNode answer during a full scan, and stops when it is cancelled", async () => {
    const controller = new AbortController();
    const scan = values("SELECT COUNT(*) FROM [/endless]", { signal: controller.signal }).catch(
      (error) => error,
    );
    await expect.poll(() => endless.open).toBe(1);

    for (let i = 0; i < 10; i++) expect((await client.get("/t/a", { maxAge: 0 })).name).toBe("a");
    expect(endless.open).toBe(1);

    controller.abort();
    expect(await scan).toMatchObject({ kind: "cancelled" });
    await untilClosed();
  });

  it("stops at its deadline", async () => {
    await expect(values("SELECT COUNT(*) FROM [/endless]", { timeout: 300 })).rejects.toMatchObject({
      kind: "deadline",
    });
    await untilClosed();
  });

  it("stops its source at a limit, in a join too", async () => {
    expect(await values("SELECT e.i FROM [/endless] e JOIN [/ranked] r ON e.i = r.n LIMIT 2")).toEqual([
      3, 4,
    ]);
    await untilClosed();
  });

  it("reads no further than its client does", async () => {
    const rows = client.query("SELECT * FROM [/endless]")[Symbol.asyncIterator]();
    await rows.next();

    const growsDuringCalls = async () => {
      const before = endless.given;
      for (let i = 0; i < 10; i++) await client.get("/t");
      return endless.given > before;
    };
    await expect.poll(growsDuringCalls).toBe(false);
    expect(endless.open).toBe(1);

    await rows.return();
    await untilClosed();
  });

  it("takes a long chain of joins in its stride", async () => {
    const links = Array.from({ length: 40 }, (_, i) => {
      return `JOIN [/ranked] r${i + 1} ON ISSAMENODE(r${i}, r${i + 1}) AND ISSAMENODE(r${i + 1}, r${i})`;
    });
    expect(await values(`SELECT COUNT(*) FROM [/ranked] r0 ${links.join(" ")}`)).toEqual([4]);
  });

  it("sends large rows in messages that a default client takes", async () => {
    const plain = new QueryServiceClient(gateway.address, credentials.createInsecure());
    const request = {
      statement: "SELECT * FROM [/heavy]",
      variables: new Map(),
      workspace: "",
      allowPartial: false,
      explain: false,
      unoptimised: false,
    };
    const replies = await plain
      .query(request)
      .toArray()
      .finally(() => plain.close());
    expect(replies.flatMap(({ rows }) => rows)).toHaveLength(100);
  });

  it.each([
    "SELECT * FROM [/endless] ORDER BY i DESC",
    "SELECT COUNT(DISTINCT i) FROM [/endless]",
    "SELECT i FROM [/endless] GROUP BY i",
    "SELECT i FROM [/ranked] EXCEPT SELECT i FROM [/endless]",
    "SELECT * FROM [/endless] a FULL JOIN [/endless] b ON a.i = b.i",
    "SELECT * FROM [/ranked] WHERE n IN (SELECT i FROM [/endless])",
  ])("is refused past the memory budget: %s", async (statement) => {
    await expect(values(statement)).rejects.toMatchObject({
      kind: "exhausted",
      message: expect.stringContaining("query.maxMemory"),
    });
    await untilClosed();
  });

  it("keeps only the top rows of a sort, and so stays within the budget", async () => {
    expect(
      await values("SELECT i, LENGTH(text) FROM [/many] ORDER BY i DESC, text LIMIT 1 OFFSET 1"),
    ).toEqual([29_998, 100]);
  });
});
