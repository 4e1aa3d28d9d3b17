import { expect, it } from "vitest";
import { resolveConfig } from "../../../gateway/app/config/load.js";
import { bearer, httpCall, outcomeOf } from "./requests.js";
import { guarded, openWatch, ROLES, secretOf, tokenFor } from "./setup.js";

const access = { roles: ROLES, tokens: [tokenFor("ann", "all"), tokenFor("bob", "all")] };
const [ANN, BOB] = [{ token: secretOf("ann") }, { token: secretOf("bob") }];
const EXHAUSTED = "exhausted EXHAUSTED";

it("limits each caller's rate, over both ports together", async () => {
  const served = await guarded({ access, http: undefined, limits: { requestsPerSecond: 4 } });
  const ann = served.clientWith(ANN);
  const admitted = async (count) => {
    const outcomes = await Promise.all(Array.from({ length: count }, () => outcomeOf(ann.get("/"))));
    return count - outcomes.filter((outcome) => outcome === "exhausted RATE_LIMIT").length;
  };

  expect(await admitted(10)).toBe(4);
  expect((await httpCall(served.gateway.httpAddress, "/metrics", bearer(ANN.token))).status).toBe(429);
  expect(await served.tryWith(BOB)).toBe("ok");
  served.clock.advance(500);
  expect(await admitted(10)).toBe(2);
  served.clock.advance(60_000);
  expect(await admitted(10)).toBe(4);

  await served.reconfigure({ access, http: undefined });
  expect(await admitted(10)).toBe(10);
});

it("limits each caller's open streams, and counts none that has ended", async () => {
  const { clientWith, clock } = await guarded({ access, limits: { streamsPerCaller: 2 } });
  const ann = clientWith(ANN);
  for (let i = 0; i < 3; i++) await ann.readBytes("/none").catch(() => undefined);
  const stop = new AbortController();
  await openWatch(ann, "/", { signal: stop.signal });
  await openWatch(ann);
  clock.advance(5000);

  expect(await outcomeOf(openWatch(ann))).toBe("exhausted STREAM_LIMIT");
  expect(await outcomeOf(ann.write("/a", "text"))).toBe("exhausted STREAM_LIMIT");
  expect([await outcomeOf(ann.get("/")), await outcomeOf(openWatch(clientWith(BOB)))]).toEqual(["ok", "ok"]);

  stop.abort();
  await expect.poll(() => outcomeOf(ann.write("/a", "text"))).toBe("ok");
});

it("limits messages, batches, paths and values, and takes what is just within", async () => {
  const { client } = await guarded({
    limits: { messageSize: "2MB", batchSize: 3, pathDepth: 3, valueDepth: 2 },
  });
  const both = async (work, within, past) => [await outcomeOf(work(within)), await outcomeOf(work(past))];
  await client.create("/a/b/c", {}, { parents: true });

  const outcomes = [
    await both((size) => client.update("/a", { set: { text: "x".repeat(size) } }), 2 ** 20, 2 ** 21),
    await both((count) => client.getMany(Array(count).fill("/a/b")), 3, 4),
    await both((path) => client.get(path), "/a/b/c", "/a/b/c/d"),
    await both((path) => client.create(path), "/a/b/d", "/a/b/c/d"),
    await both((path) => client.move(path[0], path[1]), ["/a/b/d", "/a/b/e"], ["/a/b/e", "/a/b/c/e"]),
    await both((value) => client.update("/a/b", { set: { value } }), [{ a: 1 }], [{ a: [] }]),
  ];
  expect(outcomes).toEqual(Array(6).fill(["ok", EXHAUSTED]));
});

it("limits the depth of a path in every service", async () => {
  const { client } = await guarded({ limits: { pathDepth: 1 } });
  const calls = [
    client.locks.get("/a/b"),
    client.versions.checkIn("/a/b"),
    client.schemas.at("/a/b"),
    client.import("/a/b", '{"name": "c"}'),
  ];

  expect(await Promise.all(calls.map(outcomeOf))).toEqual(Array(4).fill(EXHAUSTED));
});

it("gives callsPerSource to the sources that set no maxCalls", async () => {
  const sources = { a: { connector: "memory" }, b: { connector: "memory", maxCalls: 9 } };
  const config = await resolveConfig({ sources, limits: { callsPerSource: 5 } }, ".");

  expect(config.sources).toMatchObject({ a: { maxCalls: 5 }, b: { maxCalls: 9 } });
});
