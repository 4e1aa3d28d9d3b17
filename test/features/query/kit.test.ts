import { describe, expect, it } from "vitest";
import { checkConformance } from "../../../connectors/sdk/testing/index.ts";
import { searchable } from "./searchable.ts";

const sound = searchable({
  a: { properties: { x: 3 } },
  b: { properties: { x: [1, 10] } },
  c: { properties: { x: "3" } },
  d: { properties: {} },
  e: { properties: { x: 2 } },
});

async function check(search) {
  const [result] = await checkConformance({ ...sound, search }, { rules: ["search"] });
  return result;
}

const altering = (change) => (request) => {
  const result = sound.search(request);
  return { ...result, matches: change(result.matches) };
};

describe("the kit's search rule", () => {
  it.each([
    ["is exact", sound.search],
    ["gives a superset in any order", ({ scope }) => ({ matches: sound.search({ scope }).matches })],
  ])("passes a search that %s", async (_, search) => {
    expect(await check(search)).toMatchObject({ status: "passed" });
  });

  it("does not apply to a search that always declines", async () => {
    expect(await check(() => undefined)).toMatchObject({ status: "not-applicable" });
  });

  it.each([
    ["skips lists", altering((matches) => matches.filter(({ path }) => path.name !== "b")), /misses \/b/],
    ["gives a node twice", altering((matches) => [...matches, ...matches]), /twice/],
    [
      "drops a property",
      altering((matches) => matches.map(({ path }) => ({ path, document: {} }))),
      /another "x"/,
    ],
    [
      "ignores the filter",
      (request) => sound.search({ ...request, filter: undefined, limit: undefined }),
      /says that it is exact/,
    ],
    [
      "ignores the order",
      (request) => sound.search({ ...request, order: undefined }),
      /says that it is ordered/,
    ],
    ["limits a superset", (request) => ({ ...sound.search(request), exact: false }), /A limit applies only/],
  ])("fails a search that %s", async (_, search, detail) => {
    expect(await check(search)).toMatchObject({ status: "failed", detail: expect.stringMatching(detail) });
  });
});
