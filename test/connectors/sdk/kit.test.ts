import { describe, expect, it } from "vitest";
import { GraftwayError, Path } from "../../../connectors/sdk/index.js";
import { assertConformance, checkConformance } from "../../../connectors/sdk/testing/index.js";
import { RULES } from "../../../connectors/sdk/testing/rules/index.js";
import { BROKEN_READERS } from "./broken-readers.js";
import { BROKEN_WRITERS } from "./broken-writers.js";
import { rewriting, variant } from "./variant.js";

const BROKEN = [...BROKEN_READERS, ...BROKEN_WRITERS];
const scratch = "/scratch";
const library = { books: { emma: { year: 1815 }, ulysses: { "jcr:data": { $text: "Stately" } } }, empty: {} };

const withStatus = (results, wanted) =>
  results.filter(({ status }) => status === wanted).map(({ rule }) => rule);
const namesIn = (connector, path) =>
  connector.list(Path.parse(path), { limit: 100 }).children.map(({ name }) => name);

function refuse(why) {
  throw new GraftwayError("refused", why);
}

describe("the kit catches a connector that", () => {
  it.concurrent.for(BROKEN)("%s: %s", async ([rule, , says, change], { expect }) => {
    // Nothing here does I/O, so only a real hang can outlast the limit, however slow the machine.
    const options = { scratch, rules: [rule], timeout: says.source.includes("in vain") ? 50 : 30_000 };
    const [result] = await checkConformance(await variant(change), options);

    expect(result).toMatchObject({ rule, status: "failed", detail: expect.stringMatching(says) });
  });
});

describe("the kit", () => {
  it("has a broken connector for every rule", () => {
    const caught = new Set(BROKEN.map(([rule]) => rule));
    // Those of the search rule stand with the tests of queries.
    expect(
      RULES.map(({ name }) => name).filter((name) => !caught.has(name) && !name.startsWith("search")),
    ).toEqual([]);
  });

  it("passes a sound getMany", async () => {
    const connector = await variant(
      (sound) => ({ getMany: (paths) => paths.map((path) => sound.get(path)) }),
      library,
    );
    expect(await checkConformance(connector, { rules: ["get-many"] })).toMatchObject([{ status: "passed" }]);
  });

  it("writes nothing without a scratch path", async () => {
    const writes = [];
    const connector = await variant(() => ({ write: (operations) => void writes.push(operations) }), library);
    const results = await assertConformance(connector);

    expect(writes).toEqual([]);
    expect(withStatus(results, "passed")).toEqual(expect.arrayContaining(["paging", "ids", "byte-ranges"]));
    expect(results.find(({ rule }) => rule === "create")).toMatchObject({
      status: "not-applicable",
      detail: expect.stringContaining("scratch"),
    });
  });

  it.each([
    ["/new", ["books", "empty"]],
    ["/empty", ["books", "empty"]],
  ])("writes only at or below %s, and leaves the source as it was", async (path, rootNames) => {
    const written = [];
    const record = rewriting(
      (operation) => (written.push(operation.path, operation.to ?? operation.path), operation),
    );
    const connector = await variant(record, library);
    await assertConformance(connector, { scratch: path });

    expect(written.length).toBeGreaterThan(100);
    expect(written.filter((target) => !target.isAtOrBelow(Path.parse(path)))).toEqual([]);
    expect(namesIn(connector, "/")).toEqual(rootNames);
    expect(namesIn(connector, "/empty")).toEqual([]);
  });

  it("leaves alone what somebody else puts in the scratch path meanwhile", async () => {
    const connector = await variant();
    const theirs = { op: "create", path: Path.parse("/scratch/theirs"), mixins: [], properties: {} };
    const onResult = ({ rule }) => rule === "root" && connector.write([theirs], new AbortController().signal);
    await checkConformance(connector, { scratch, rules: ["root", "patch"], onResult });

    expect(namesIn(connector, scratch)).toEqual(["theirs"]);
  });

  it("cleans up when it is stopped", async () => {
    const connector = await variant();
    const controller = new AbortController();
    const run = checkConformance(connector, {
      scratch,
      signal: controller.signal,
      onResult: () => controller.abort(),
    });

    await expect(run).rejects.toThrow(/abort/);
    expect(namesIn(connector, "/")).toEqual([]);
  });

  it("says so when it cannot clean up, and writes no more", async () => {
    const keeps = (operation) =>
      operation.op === "remove" && operation.path.name === "node-2" ? refuse("No.") : operation;
    const results = await checkConformance(await variant(rewriting(keeps)), {
      scratch,
      rules: ["patch", "create"],
    });

    expect(results).toMatchObject([
      { status: "failed", detail: expect.stringContaining("Empty it by hand") },
      { status: "not-applicable", detail: expect.stringContaining("could not be cleaned") },
    ]);
  });

  it.each([
    [{ scratch: "/books" }, /has children/],
    [{ scratch: "/no/parent" }, /Cannot make the scratch path/],
    [{ scratch: "relative" }, /not absolute/],
    [{ start: "/nowhere" }, /nothing at \/nowhere/],
    [{ rules: ["pagin"] }, /no rule "pagin".*paging/],
  ])("turns down %j", async (options, says) => {
    await expect(checkConformance(await variant(undefined, library), options)).rejects.toThrow(says);
  });

  it("explores only so much of an endless source", async () => {
    let calls = 0;
    const endless = {
      get: (path) => (
        calls++,
        path.segments.every(({ name, index }) => /^\d+$/.test(name) && index === 1) ? {} : undefined
      ),
      list(path, { limit, token = "0" }) {
        if (!/^\d{1,9}$/.test(token)) throw new GraftwayError("invalid", "Bad token.");
        const children = Array.from({ length: limit }, (_, i) => `${Number(token) + i}`);
        return this.get(path) && { children, next: `${Number(token) + limit}` };
      },
    };

    expect(withStatus(await assertConformance(endless), "passed")).toContain("paging");
    expect(calls).toBeLessThan(2000);
  });

  it("names every broken rule in one error", async () => {
    const connector = await variant(rewriting((operation) => ({ ...operation, version: undefined })));
    await expect(assertConformance(connector, { scratch })).rejects.toThrow(
      /breaks 2 of \d+ rules:\n- version-conflicts .*\n- version-race /,
    );
  });

  it("suits a table with integer keys and one column, and calls its refusals not applicable", async () => {
    const table = (sound) => ({
      ...rewriting((operation) => {
        if (operation.op === "move" || operation.op === "reorder") refuse("Rows stay where they are.");
        if (operation.path.depth > 2) refuse("Rows have no children.");
        if (!/^[1-9]\d*$/.test(operation.path.name)) throw new GraftwayError("invalid", "Keys are integers.");
        return { ...operation, sibling: false };
      })(sound),
      holds: (_path, names) => names.filter((name) => name === "title"),
    });
    const connector = await variant(table, { rows: {} });

    const unnamed = await checkConformance(connector, { scratch: "/rows", rules: ["create"] });
    expect(unnamed).toMatchObject([
      { status: "not-applicable", detail: expect.stringContaining("Name a string property") },
    ]);

    const results = await assertConformance(connector, { scratch: "/rows", property: "title" });
    expect(withStatus(results, "passed")).toEqual(
      expect.arrayContaining(["create", "patch", "version-race", "events"]),
    );
    expect(withStatus(results, "not-applicable")).toEqual(
      expect.arrayContaining([
        "move",
        "reorder",
        "remove-subtree",
        "same-name-siblings",
        "uploads",
        "values",
        "mixins",
      ]),
    );
  });

  it("suits a source whose nodes hold only bytes", async () => {
    const files = () => ({ holds: (_path, names) => names.filter((name) => name === "jcr:data") });
    const results = await assertConformance(await variant(files), { scratch });

    expect(withStatus(results, "passed")).toEqual(
      expect.arrayContaining(["patch", "move-subtree", "awkward-names", "uploads"]),
    );
    expect(withStatus(results, "not-applicable")).toEqual(
      expect.arrayContaining(["values", "property-names", "mixins"]),
    );
  });
});
