import { status } from "@grpc/grpc-js";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { connect } from "../../../clients/typescript/index.js";
import { casesWith } from "./cases.js";
import { RPCS } from "./rpcs.js";
import { openWatch, secretOf } from "./setup.js";
import { MARK, startWorld, upload } from "./world.js";

const NAMES = RPCS.map(({ name }) => name);
const READS = NAMES.filter((name) => /^(Get|BatchGet|List|Read|Query|Export)/.test(name));
const SAME_FOR_ALL = ["ListTypes", "ListNamespaces", "ListIndexes", "ListSources"];
const UNUSED_KEYS = [
  "local:00000000-0000-4000-8000-000000000001",
  "memory:none",
  "local:00000000-0000-4000-8000-000000000002",
];

/** What tells how busy the gateway is, and nothing of a node. */
const ACTIVITY = ["cache", "resumeToken", "hits", "misses", "cachedEntries", "cachedBytes", "cacheBytes"];

let world, ann, watch, secretKeys;
const [before, after] = [{}, {}];

/** Each request with its answer, as text, and with the keys replaced by their place in the list. */
async function answersTo(caller, name, keys) {
  const answers = [];
  for (const request of casesWith(keys)[name] ?? []) {
    const { code, details, replies } = await world.ask(caller, name, request);
    let answer = JSON.stringify({ request, status: status[code], details, replies }, readable);
    for (const [i, key] of keys.entries()) answer = answer.replaceAll(key, `KEY${i}`);
    answers.push(answer);
  }
  return answers;
}

function readable(field, value) {
  if (ACTIVITY.includes(field)) return undefined;
  return value?.type === "Buffer" ? Buffer.from(value.data).toString() : value;
}

async function survey(answers, keys) {
  for (const name of NAMES) answers[name] = { ann: await answersTo("ann", name, keys) };
  for (const name of READS) answers[name].root = await answersTo("root", name, keys);
}

beforeAll(async () => {
  world = await startWorld();
  ann = connect(world.address, { token: secretOf("ann") });
  watch = await openWatch(ann);
  await survey(before, UNUSED_KEYS);
}, 300_000);

afterAll(async () => {
  ann?.close();
  await world?.close();
});

it("has a case for every RPC in the descriptors", () => {
  const cases = casesWith(UNUSED_KEYS);

  expect(NAMES).toContain("GetNode");
  expect(new Set(NAMES).size).toBe(NAMES.length);
  expect(NAMES.filter((name) => !cases[name]?.length)).toEqual([]);
});

it.each(NAMES)("%s refuses a caller without a token, or with a wrong one", async (name) => {
  const [request = {}] = casesWith(UNUSED_KEYS)[name] ?? [];
  const { code, replies, trailers } = await world.raw.call(name, request, { "x-request-id": "trace-1" });

  expect([code, replies, trailers.get("x-request-id")]).toEqual([status.UNAUTHENTICATED, [], ["trace-1"]]);
  expect((await world.ask("stranger", name, request)).code).toBe(status.UNAUTHENTICATED);
});

describe("once hidden nodes exist", () => {
  it("they can be added, and every RPC asked again", { timeout: 300_000 }, async () => {
    secretKeys = await world.addSecrets();
    await survey(after, secretKeys);
  });

  it.each(NAMES)("%s gives a restricted caller the same answers as before", (name) => {
    expect(after[name].ann).toEqual(before[name].ann);
    expect(after[name].ann.filter((answer) => answer.includes(MARK) || answer.includes("INTERNAL"))).toEqual(
      [],
    );
    expect(after[name].ann.some((answer) => !answer.includes("INVALID_ARGUMENT"))).toBe(true);
  });

  it("the same reads do show them to an admin", () => {
    const unchanged = READS.filter((name) => String(after[name].root) === String(before[name].root));

    expect(unchanged.filter((name) => !SAME_FOR_ALL.includes(name))).toEqual([]);
  });

  it("a watch has told of none, live or resumed, nor where a node went", async () => {
    await world.root.move("/team/open/b", `/${MARK}/b`);
    await world.root.move(`/${MARK}/b`, "/team/open/back");
    const resumed = await openWatch(ann, "/", { resumeToken: watch.events[0].resumeToken });

    for (const { events } of [watch, resumed]) {
      await expect.poll(() => events.at(-1).path).toBe("/team/open/back");
      expect(
        events.filter(({ type }) => type !== "ready").map(({ type, path, from }) => [type, path, from]),
      ).toEqual([
        ["removed", "/team/open/b", undefined],
        ["created", "/team/open/back", undefined],
      ]);
    }
  });

  it("an import that brings the id of one can neither remove nor replace it", async () => {
    const { properties, etag } = await world.root.get("/team/secret");
    const xml = `<taken xmlns:jcr="http://www.jcp.org/jcr/1.0" jcr:uuid="${properties["jcr:uuid"]}"/>`;

    for (const uuidClash of ["UUID_CLASH_REMOVE", "UUID_CLASH_REPLACE", "UUID_CLASH_FAIL"]) {
      const { code, replies } = await world.ask(
        "ann",
        "Import",
        upload({ path: "/team/open", uuidClash }, xml),
      );
      expect([code, replies[0].paths]).toEqual([status.OK, ["/team/open/taken"]]);
      // A count of zero is absent on the wire.
      expect(replies[0]).not.toHaveProperty("clashCount");
      await world.root.remove("/team/open/taken");
    }
    expect((await world.root.get("/team/secret")).etag).toBe(etag);
  });

  it("the log names a workspace that it tried to delete", () => {
    const refusal = { method: "DeleteWorkspace", caller: "ann", outcome: "forbidden", paths: ["vault:/"] };
    expect(world.logs).toContainEqual(expect.objectContaining(refusal));
  });

  it("a copy of their parent leaves them out, and a refused delete does not name their reference", async () => {
    await ann.copy("/memory", "/team/open/copy");
    const copied = await world.root
      .query("SELECT [jcr:path] AS p FROM [nt:base] WHERE ISDESCENDANTNODE('/team/open/copy')")
      .toArray();
    const refusal = await ann.remove("/team/open/plan").catch((error) => error);

    expect(copied.map(({ p }) => String(p))).toEqual(["/team/open/copy/open", "/team/open/copy/open/a"]);
    expect(refusal.kind).toBe("refused");
    expect(JSON.stringify([refusal.message, refusal.metadata])).not.toMatch(
      new RegExp(`secret|${secretKeys[0]}`),
    );
  });
});
