import { inspect } from "node:util";
import { expect, it, onTestFinished } from "vitest";
import { Path } from "../../../model/path.js";
import { create, EVERYTHING, failCommand, openSource, signal, useMongo } from "./source.js";

const test = useMongo(0);
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

it("refuses to watch a standalone", async () => {
  const watching = test.source.connector.watch(EVERYTHING, {}, signal);
  expect(await failureOf(watching)).toMatchObject({
    kind: "refused",
    message: expect.stringContaining("replica set"),
  });
});

it.each([
  ["a wrong password", (host) => `mongodb://ann:hunter2@${host}/`],
  ["a slash in the password", (host) => `mongodb://ann:hunter2/x@${host}/`],
  ["an at sign in the password", (host) => `mongodb://ann:x@hunter2@${host}:bad/`],
  ["an unknown option", (host) => `mongodb://ann:hunter2@${host}/?nonsense=1`],
  ["another scheme", (host) => `postgres://ann:hunter2@${host}/`],
])("keeps the password out of the error for %s", async (_, uriOf) => {
  const error = await failureOf(openSource({ uri: uriOf(test.mongo.members[0].host) }));
  expect(inspect(error, { depth: 10 })).not.toContain("hunter2");
});

it("gives up on a stalled server when the signal aborts", async () => {
  await failCommand(test.client, ["ping"], { blockConnection: true, blockTimeMS: 600_000 });
  const error = await failureOf(test.source.connector.get(Path.root, AbortSignal.timeout(200)));
  expect(error.kind).toBe("deadline");
});

it("is unavailable while the server is dead, and then has all that it acknowledged", async () => {
  const uri = `${test.mongo.uri}shop?serverSelectionTimeoutMS=300&w=1&journal=false`;
  const source = await openSource({ uri });
  onTestFinished(source.close);
  await source.write(create("/orders"), create("/orders/a"));

  await test.mongo.kill();
  for (const attempt of [
    source.get("/"),
    source.get("/orders/a"),
    source.write(create("/orders/b")),
    openSource({ uri }),
  ].map(failureOf)) {
    expect((await attempt).kind).toBe("unavailable");
  }

  await test.mongo.start();
  await expect.poll(() => source.names("/orders")).toEqual(["a"]);
});
