import fc from "fast-check";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { connect } from "../../clients/typescript/index.js";
import { GraftwayError } from "../../model/error.js";
import { NodeServiceService } from "../../proto/gen/graftway/v1/node_service.js";
import { all, files, folderWith, gate, kindOf, memory, open, plugin } from "../support/setup.js";
import { stubOf } from "../support/stubs.js";

const paths = async (client, target, options = {}) =>
  (await all(client.walk(target, options))).map(({ path }) => path);
const numbered = (count, document = {}) =>
  Array.from({ length: count }, (_, i) => ({ name: `n${i}`, ...document }));

/** What a walk must give, found by listing each node. */
async function listed(client, path, depth) {
  const children = depth > 0 ? await all(client.list(path, { maxAge: 0 })) : [];
  const found = [];
  for (const child of children) {
    found.push({ ...child, isLastChild: child === children.at(-1) || undefined });
    found.push(...(await listed(client, child.path, depth - 1)));
  }
  return found;
}

const comparable = (nodes) => nodes.map((node) => ({ ...node, cache: undefined, leaf: undefined }));

/** A gateway with no Walk: it passes ListChildren on to a real one. */
async function withoutWalk(address) {
  const { stub } = stubOf(address);
  const { listChildren } = NodeServiceService;
  const server = new Server();
  server.addService(
    { listChildren },
    {
      listChildren: ({ request }, respond) =>
        stub.makeUnaryRequest(
          listChildren.path,
          listChildren.requestSerialize,
          listChildren.responseDeserialize,
          request,
          respond,
        ),
    },
  );
  const port = await new Promise((resolve) =>
    server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
  );
  const client = connect(`127.0.0.1:${port}`);
  onTestFinished(() => {
    client.close();
    server.forceShutdown();
  });
  return client;
}

it("gives what listings give, at any depth and batch size, with or without the RPC", async () => {
  const { client, address } = await open({
    m: memory({ a: { b: { c: {}, d: {} }, e: {} }, f: {} }),
    disk: files(folderWith({ "x/y/z": "1", "x/w": "2", v: "3", "w[2]": "", "é:": "" })),
  });
  await client.create("/own/twin/below", { n: 1 }, { parents: true });
  await client.create("/own/twin", {}, { sibling: true });
  await client.create("/own/single");
  await client.federation.mount("m", { parent: "/disk/v", alias: "on-a-file" });
  await client.federation.mount("disk", { externalPath: "/x", parent: "/m/a/b" });
  await client.federation.mount("local", { externalPath: "/own", parent: "/m/f", alias: "again" });
  const older = await withoutWalk(address);

  const walks = fc.record({
    top: fc.constantFrom("/", "/m", "/disk", "/own", "/disk/x/w"),
    depth: fc.constantFrom(0, 1, 2, 3, Infinity),
    batchSize: fc.integer({ min: 1, max: 5 }),
    walker: fc.constantFrom(client, client, older),
  });
  await fc.assert(
    fc.asyncProperty(walks, async ({ top, walker, ...options }) => {
      const expected = await listed(client, top, options.depth);
      expect(comparable(await all(walker.walk(top, options)))).toEqual(comparable(expected));
    }),
    { seed: 1, numRuns: 30 },
  );
});

it("gives each node its own key where only some of a source's nodes have ids", async () => {
  const ids = [undefined, "x/y", undefined, undefined, "z", "/w", undefined];
  const children = ids.map((id, i) => ({
    name: `n${i}`,
    id,
    parentId: i > 4 ? "top" : undefined,
    leaf: true,
  }));
  const { client } = await open({ p: plugin({ list: () => children, locate: () => undefined }) });

  expect(comparable(await all(client.walk("/p", { depth: 1 })))).toEqual(
    comparable(await listed(client, "/p", 1)),
  );
});

it("starts at a key, and fails for a top that is missing", async () => {
  const { client } = await open({ m: memory({ a: { b: {} } }) });

  expect(await paths(client, await client.get("/m/a"))).toEqual(["/m/a/b"]);
  expect(await kindOf(paths(client, "/m/none"))).toBe("not-found");
  expect(await kindOf(paths(client, "/m/none", { depth: 0 }))).toBe("not-found");
  expect(await kindOf(paths(client, "/m", { properties: "name" }))).toBe("invalid");
});

it("sends the chosen properties, with the whole node's etag, and no etag with none", async () => {
  const { client } = await open({
    p: plugin({ list: () => [{ name: "a", leaf: true, properties: { x: 1, y: 2 } }] }),
  });
  const [{ etag }] = await all(client.list("/p"));

  for (const maxAge of [undefined, Infinity, Infinity]) {
    const walked = async (properties) => (await all(client.walk("/p", { properties, maxAge })))[0];
    const [some, none, whole] = [await walked(["y", "z"]), await walked([]), await walked(undefined)];
    expect([some.properties, none.properties, whole.properties]).toEqual([{ y: 2 }, {}, { x: 1, y: 2 }]);
    expect([some.etag, none.etag, whole.etag]).toEqual([etag, "", etag]);
  }
});

it("keeps each message under gRPC's default limit, and completes a node that is larger", async () => {
  const text = "x".repeat(2 ** 20);
  const huge = { name: "huge", leaf: true, properties: { large: text.repeat(5), small: 1, other: 2 } };
  const { client, address } = await open({
    p: plugin({
      get: (path) => (path.isRoot ? {} : huge),
      list: () => [...numbered(7, { leaf: true, properties: { text } }), huge],
    }),
  });

  const nodes = (await all(stubOf(address).stub.walk({ path: "/p" }))).flatMap((reply) => reply.nodes);
  expect(nodes.map(({ omittedProperties = [] }) => omittedProperties.join())).toEqual([
    ...Array(7).fill(""),
    "large",
  ]);

  const last = (await all(client.walk("/p", { properties: ["large", "small"] }))).at(-1);
  expect(Object.keys(last.properties).sort()).toEqual(["large", "small"]);
  expect(last.isLastChild).toBe(true);
});

it("asks once for the children of a source that gives them all at once", async () => {
  const list = vi.fn(() => numbered(2500, { leaf: true }));
  const { client } = await open({ p: plugin({ list }) });

  expect(await paths(client, "/p", { batchSize: 100 })).toHaveLength(2500);
  expect(list).toHaveBeenCalledTimes(1);
});

it("reads a source no faster than the client reads, and stops when the client leaves", async () => {
  const properties = { text: "x".repeat(2 ** 20) };
  let pages = 0;
  const list = () => ({ children: [{ name: `n${pages}`, leaf: true, properties }], next: String(++pages) });
  const { client } = await open({ p: plugin({ list }) });
  async function settled() {
    for (let before = -1; before !== pages;) {
      before = pages;
      for (let i = 0; i < 30; i++) await client.get("/");
    }
    return pages;
  }

  const walk = client.walk("/p", { batchSize: 1 });
  await walk.next();
  const whilePaused = await settled();
  await walk.return();

  expect(whilePaused).toBeLessThan(100);
  expect(await settled()).toBeLessThan(whilePaused + 5);
});

it("walks a source that allows one call at a time", async () => {
  const { client } = await open({ m: memory({ a: { x: {} }, b: { y: {} }, c: {} }, { maxCalls: 1 }) });
  expect(await paths(client, "/m", { batchSize: 1 })).toEqual(["/m/a", "/m/a/x", "/m/b", "/m/b/y", "/m/c"]);
});

it("sends the nodes that it has while a source is slow, and ends at its deadline", async () => {
  const { passed, release } = gate();
  onTestFinished(release);
  const { client } = await open({ p: plugin({ list: (path) => (path.isRoot ? ["a"] : passed) }) });

  expect((await client.walk("/p").next()).value.path).toBe("/p/a");
  expect(await kindOf(paths(client, "/p", { timeout: 200 }))).toBe("deadline");
});

it("ends with an error in a source that is endlessly deep", async () => {
  const { client } = await open({ p: plugin({ list: () => ["again"] }) });
  expect(await kindOf(paths(client, "/p"))).toBe("exhausted");
});

describe("what cannot be read", () => {
  function fail() {
    throw new GraftwayError("refused", "Locked.");
  }
  const sources = {
    a: plugin({
      list: (path) =>
        ({ "/": ["bad", "gone", "good"], "/good": [] })[path.toString()] ??
        (path.name === "bad" ? fail() : undefined),
    }),
    down: plugin({ get: () => Promise.reject(new Error("No route.")) }),
    z: memory({ last: {} }),
  };

  it("fails the walk, after the nodes before it", async () => {
    const { client } = await open(sources);
    const seen = [];
    const walking = async () => {
      for await (const { path } of client.walk("/")) seen.push(path);
    };

    await expect(walking()).rejects.toThrow("Locked.");
    expect(seen).toEqual(["/a", "/a/bad"]);
  });

  it("is reported if the caller allows, and the walk goes on", async () => {
    const { client } = await open(sources);
    const gaps = [];
    const onUnreadable = (path, { kind }) => gaps.push(`${path} ${kind}`);
    const nodes = await all(client.walk("/", { onUnreadable }));

    expect(nodes.map(({ path }) => path)).toEqual([
      "/a",
      "/a/bad",
      "/a/gone",
      "/a/good",
      "/down",
      "/z",
      "/z/last",
    ]);
    expect(nodes.filter(({ placeholder }) => placeholder).map(({ path }) => path)).toEqual(["/down"]);
    expect(gaps).toEqual(["/a/bad refused", "/down unavailable"]);
    expect(await kindOf(paths(client, "/a/bad", { onUnreadable }))).toBe("refused");
  });

  it("is a placeholder at the last level, as in a listing", async () => {
    const { client } = await open(sources);
    const nodes = await all(client.walk("/", { depth: 1 }));
    expect(nodes.map(({ placeholder }) => placeholder)).toEqual([false, true, false]);
  });
});

it("has list fetch the next page while the loop is in this one, and fail only when the loop gets there", async () => {
  const tokens = [];
  function list(_path, { token = "0" }) {
    tokens.push(token);
    if (token === "1") throw new GraftwayError("refused", "No more.");
    return { children: numbered(2), next: "1" };
  }
  const { client } = await open({ p: plugin({ list }) });

  const children = client.list("/p", { pageSize: 2 });
  await children.next();
  await expect.poll(() => tokens).toEqual(["0", "1"]);
  expect((await children.next()).value.name).toBe("n1");
  await expect(children.next()).rejects.toThrow("No more.");
});
