import { setMaxListeners } from "node:events";
import { MongoClient } from "mongodb";
import { afterAll, beforeAll } from "vitest";
import mongodb from "../../../connectors/mongodb/index.js";
import { checkConnector } from "../../../connectors/sdk/check.js";
import { openConnector } from "../../../connectors/sdk/testing/index.js";
import { Path } from "../../../model/path.js";
import { startMongo, type TestMongo } from "../../support/mongo.js";

export const signal = new AbortController().signal;
setMaxListeners(0, signal);
export const EVERYTHING = { path: Path.root, depth: Infinity };

export const create = (path, properties = {}, more = {}) => ({
  op: "create",
  path: at(path),
  mixins: [],
  properties,
  ...more,
});
export const patch = (path, set, more = {}) => ({ op: "patch", path: at(path), set, unset: [], ...more });
export const move = (path, to, more = {}) => ({ op: "move", path: at(path), to: at(to), ...more });
export const remove = (path, more = {}) => ({ op: "remove", path: at(path), ...more });

export function at(path) {
  return typeof path === "string" ? Path.parse(path) : path;
}

/** The connector as the gateway sees it, with shorthands for tests. */
export async function openSource(options) {
  const connector = checkConnector(await openConnector(mongodb, options), "test");

  async function children(path, limit = 100) {
    const all = [];
    let token;
    do {
      const page = await connector.list(at(path), { limit, token }, signal);
      all.push(...page.children);
      token = page.next;
    } while (token !== undefined);
    return all;
  }

  async function read(path, range = { offset: 0 }, property = "jcr:data") {
    const chunks = [];
    for await (const chunk of await connector.read(at(path), property, range, signal)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  return {
    connector,
    children,
    read,
    get: (path) => connector.get(at(path), signal),
    names: async (path, limit?) => (await children(path, limit)).map(({ name }) => name),
    write: (...operations) => connector.write(operations, signal),
    close: () => connector.close(),
  };
}

/** One server for a test file: `source` shows its database `shop`, and `db` is that database to an outside writer. */
export function useMongo(members = 1) {
  const context = {} as { mongo: TestMongo; client: MongoClient; db; source };

  beforeAll(async () => {
    context.mongo = await startMongo({ members });
    context.client = new MongoClient(context.mongo.uri, { w: 1 });
    context.db = context.client.db("shop");
    context.source = await openSource({ uri: context.mongo.uri, database: "shop" });
  });

  afterAll(async () => {
    await context.source?.close();
    await context.client?.close();
    await context.mongo?.close();
  });

  return context;
}

/** What the server did for an action, by its own profiler. */
export async function profile(db, action) {
  await db.command({ profile: 2 });
  try {
    await action();
  } finally {
    await db.command({ profile: 0 });
  }

  const entries = await db.collection("system.profile").find({ appName: "graftway" }).toArray();
  await db.collection("system.profile").drop();
  return entries;
}

export function examined(entries) {
  return entries.reduce((sum, { docsExamined = 0 }) => sum + docsExamined, 0);
}

/** Makes the server fail or stall the connector's next commands of these names. */
export function failCommand(client, commands, data, mode: unknown = { times: 1 }) {
  return client.db("admin").command({
    configureFailPoint: "failCommand",
    mode,
    data: { failCommands: commands, appName: "graftway", ...data },
  });
}
