import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { MongoClient } from "mongodb";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { connect } from "../../clients/typescript/index.js";
import { defineConnector } from "../../connectors/sdk/index.js";
import { testGateway } from "./gateway.js";
import { startMongo } from "./mongo.js";

/** A gateway that closes when the test ends. Unless `projections` are given, each source shows under its name. */
export async function open(sources = {}, { clock = undefined, directory = undefined, ...config } = {}) {
  const projections = Object.keys(sources).map((source) => ({ source }));
  const gateway = await testGateway({ sources, projections, ...config }, { clock, directory });
  onTestFinished(() => gateway.close());

  function another() {
    const client = connect(gateway.address);
    onTestFinished(() => client.close());
    return client;
  }
  return { ...gateway, connect: another };
}

export function folderWith(files = {}) {
  const root = fs.mkdtempSync(join(tmpdir(), "graftway-"));
  onTestFinished(() => fs.rmSync(root, { recursive: true, force: true }));
  for (const [name, content] of Object.entries<string | Buffer>(files)) {
    fs.mkdirSync(dirname(join(root, name)), { recursive: true });
    fs.writeFileSync(join(root, name), content);
  }
  return root;
}

export const memory = (seed = {}, more = {}) => ({
  connector: "memory",
  options: { seed },
  writable: true,
  ...more,
});
export const files = (root, more = {}) => ({
  connector: "filesystem",
  options: { root },
  writable: true,
  ...more,
});
export const plugin = (connector, more = {}) => ({
  connector: defineConnector({
    name: "scripted",
    open: () => ({ get: () => ({}), list: () => [], ...connector }),
  }),
  ...more,
});

/** One MongoDB for a test file. `database()` gives a new database, and a source that shows it. */
export function useMongo(options = {}) {
  const shared = {
    server: undefined,
    driver: undefined,
    database(more = {}) {
      const name = `db${randomUUID().slice(0, 8)}`;
      const source = {
        connector: "mongodb",
        options: { uri: shared.server.uriOf(name) },
        writable: true,
        ...more,
      };
      return { db: shared.driver.db(name), source };
    },
  };
  beforeAll(async () => {
    shared.server = await startMongo(options);
    shared.driver = new MongoClient(shared.server.uri);
  });
  afterAll(async () => {
    await shared.driver?.close();
    await shared.server?.close();
  });
  return shared;
}

/** A gateway with an empty, writable container of the given kind at /at, and the same one again at /alias. */
export async function openWritable(kind, mongo, more = {}) {
  const root = folderWith();
  const { db, source } = kind === "mongodb" ? mongo.database(more) : {};
  await db?.createCollection("at");
  const sources = {
    local: undefined,
    memory: memory({ at: {} }, more),
    folder: files(root, more),
    mongodb: source,
  };
  if (kind === "folder") fs.mkdirSync(join(root, "at"));

  const gateway = await open(kind === "local" ? {} : { [kind]: sources[kind] }, { projections: [] });
  const { client } = gateway;
  if (kind === "local") await client.create("/at");
  else await client.federation.mount(kind, { externalPath: "/at" });
  await client.federation.mount(kind, { externalPath: "/at", alias: "alias" });
  return { ...gateway, root: join(root, "at"), collection: db?.collection("at") };
}

export const KINDS = ["local", "memory", "folder", "mongodb"];

export async function all(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

export const names = async (client, path, options = {}) =>
  (await all(client.list(path, options))).map((it) => it.name);
export const text = async (client, path, options = {}) => (await client.readBytes(path, options)).toString();
export const propertiesAt = async (client, path) => (await client.get(path)).properties;
export const statusOf = async (client, name) =>
  (await client.federation.sources()).sources.find((it) => it.name === name);

/** `kind: message` of the error, or "ok". */
export const outcome = (call) =>
  call.then(
    () => "ok",
    (error) => `${error.kind}: ${error.message}`,
  );
export const kindOf = async (call) => (await outcome(call)).split(":")[0];

export function gate() {
  let release;
  const passed = new Promise((resolve) => (release = resolve));
  return { passed, release };
}

/** Collects a watch's events after `ready`, as lines such as `moved /a /b`. */
export async function watching(client, path, options = {}) {
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const stream = client.watch(path, { ...options, signal: stop.signal });
  const { value: ready } = await stream.next();
  expect(ready.type).toBe("ready");

  const [lines, tokens] = [[], [ready.resumeToken]];
  const ended = (async () => {
    for await (const { type, from, path: at, resumeToken } of stream) {
      lines.push([type, from, at].filter(Boolean).join(" "));
      tokens.push(resumeToken);
    }
  })();
  return {
    lines,
    tokens,
    hears: (expected) => expect.poll(() => lines).toEqual(expected),
    stop() {
      stop.abort();
      return ended;
    },
  };
}
