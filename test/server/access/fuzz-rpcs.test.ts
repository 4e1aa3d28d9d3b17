import { status } from "@grpc/grpc-js";
import fc from "fast-check";
import { afterAll, beforeAll, expect, it } from "vitest";
import { casesWith } from "./cases.js";
import { RUNS } from "./mangling.js";
import { messagesOf } from "./messages.js";
import { RPCS } from "./rpcs.js";
import { startWorld } from "./world.js";

const UNCLEAN = [status.INTERNAL, status.UNKNOWN, status.DATA_LOSS];

const answered = new Set();
let world, cases;
beforeAll(async () => {
  world = await startWorld();
  cases = casesWith(await world.addSecrets());
});
afterAll(() => world.close());

/** Messages made from the descriptor, sound ones with one such field laid over them, and sound ones with damaged bytes. */
function requestsFor({ name, requestType, requestSerialize }) {
  const made = messagesOf(requestType.type);
  const sound = fc.constantFrom(...cases[name]).map((request) => [request].flat());
  const withOneChanged = (changes, change) =>
    fc.tuple(sound, fc.nat(2), changes).map(([messages, place, it]) => {
      const index = place % messages.length;
      return messages.with(index, change(messages[index], it));
    });

  function damage(message, edits) {
    const bytes = [...requestSerialize(message)];
    for (const [place, cut, inserted] of edits) bytes.splice(place % (bytes.length + 1), cut, ...inserted);
    return Buffer.from(bytes);
  }
  const edits = fc.array(fc.tuple(fc.nat(200), fc.nat(2), fc.uint8Array({ maxLength: 2 })), {
    minLength: 1,
    maxLength: 2,
  });

  return fc.oneof(
    fc.array(made, { minLength: 1, maxLength: cases[name].some(Array.isArray) ? 4 : 1 }),
    withOneChanged(made, (message, other) => ({
      ...message,
      ...Object.fromEntries(Object.entries(other).slice(-1)),
    })),
    withOneChanged(edits, damage),
  );
}

it.each(RPCS)("$name answers whatever it is sent with a result or a clean error", async (rpc) => {
  const check = async (request) => {
    world.logs.length = 0;
    const { code, details, replies } = await world.ask("root", rpc.name, request);
    if (code === status.OK) answered.add(rpc.name);

    const items = replies.flatMap(({ results = [] }) => results.flatMap(({ error }) => error ?? []));
    const faults = [{ code, details }, ...items].filter((it) => UNCLEAN.includes(it.code));
    expect([...faults, ...world.logs.filter(({ level }) => level >= 50)]).toEqual([]);
  };

  // The gateway's state has changed by the time of a failure, so a smaller input would prove nothing.
  await fc.assert(fc.asyncProperty(requestsFor(rpc), check), { numRuns: RUNS, endOnFailure: true });
});

it("got past the first checks of most RPCs, and still serves", async () => {
  expect(answered.size).toBeGreaterThan(RPCS.length / 2);
  expect((await world.root.get("/")).path).toBe("/");
});
