import assert from "node:assert/strict";
import { randomBytes, randomInt } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "../../dist/clients/typescript/index.js";
import { fillCollection, fillFolder, fillTree, folderSource, MIB, range, textOf } from "../support/data.js";
import { descriptorsOf, memoryOf, sampleDuring } from "../support/processes.js";
import { median } from "../support/rounds.js";
import { startGateway, startMongo } from "../support/servers.js";
import { atMost, count, megabytes } from "../support/table.js";

const [FILES, DOCUMENTS, OWN_NODES] = [2000, 50_000, 1000];

/** Every kind of work at once, for ten minutes. Any unexpected answer fails it. */
export async function* soak(lab) {
  const duration = lab.scaled(600_000);
  const [mongo, folder] = [await startMongo(lab), fillFolder(lab.folder(), FILES, textOf)];
  const orders = mongo.db.collection("orders");
  await fillCollection(orders, DOCUMENTS, (serial) => ({ serial, text: textOf(serial) }));
  await orders.createIndex({ serial: 1 });
  writeFileSync(join(folder, "large"), randomBytes(16 * MIB));

  // The cache is far smaller than what is read, so it evicts all the time.
  const sources = {
    docs: { ...folderSource(folder), writable: true },
    shop: { ...mongo.source, writable: true },
    scratch: { connector: "memory", writable: true },
  };
  const gateway = await startGateway(lab, { sources, cache: { maxSize: "32MB" } });
  await fillTree(gateway.client, "/own", OWN_NODES, () => ({}));

  const end = performance.now() + duration;
  let steps = 0;
  async function repeat([pause, step]) {
    for (; performance.now() < end; steps++) await Promise.all([step(), sleep(pause)]);
  }
  const chores = [
    ...reads(gateway),
    ...writes(gateway),
    ...comings(gateway),
    ...outsideEdits(folder, orders),
  ];
  const read = () => ({ memory: memoryOf(gateway), descriptors: descriptorsOf(gateway) });
  const samples = await sampleDuring(read, duration / 600, () => Promise.all(chores.map(repeat)));

  yield { work: `Soak of ${count(duration / 1000)} s`, measured: `${count(steps)} steps, none failed` };
  for (const [field, print] of Object.entries({ memory: megabytes, descriptors: count })) {
    const fifths = range(5).map((i) =>
      median(samples.slice((i * samples.length) / 5, ((i + 1) * samples.length) / 5).map((it) => it[field])),
    );
    yield {
      work: `Soak: ${field}, the median of each fifth`,
      measured: fifths.map(print).join(", "),
      against: "the last to the second",
      ratio: fifths[4] / fifths[1],
      target: atMost(1.1),
    };
  }
}

const anyFile = () => `/docs/n${randomInt(FILES)}`;
const anyOrder = () => `/shop/orders/n${randomInt(DOCUMENTS)}`;
const anyOwnNode = () => `/own/n${randomInt(OWN_NODES)}`;

// A chore is the least milliseconds between two steps, and the step.

function reads({ client }) {
  const sql = "SELECT * FROM [/shop/orders] WHERE serial >= $first ORDER BY serial LIMIT 50";
  const query = () => client.query(sql, { variables: { first: randomInt(DOCUMENTS - 50) } }).toArray();
  return [
    [2, async () => client.get({ key: (await client.get(anyOrder())).key })],
    [2, () => client.get(anyOwnNode())],
    [5, () => client.readBytes(anyFile())],
    [20, async () => assert.equal(await client.find(`/docs/absent${randomInt(1e9)}`), undefined)],
    [50, async () => (await client.getMany(range(100).map(anyOrder))).forEach((it) => assert.ok(it.etag))],
    [100, () => client.page(["/docs", "/shop/orders", "/own"][randomInt(3)])],
    [100, async () => assert.equal((await query()).length, 50)],
  ];
}

function writes({ client }) {
  async function createAndRemove(parent) {
    const { path } = await client.create(`${parent}/new${randomInt(1e9)}`, { text: textOf(0) });
    await client.remove(path);
  }
  return [
    [10, () => client.update(anyOwnNode(), { set: { text: textOf(randomInt(1e9)) } })],
    [50, () => client.update(anyOrder(), { set: { touched: new Date() } })],
    [100, () => client.write("/docs/upload", randomBytes(64_000))],
    ...["/own", "/scratch"].map((parent) => [50, () => createAndRemove(parent)]),
  ];
}

/** Connections, watches and downloads that are opened and then dropped. */
function comings({ client, address }) {
  async function visit() {
    const visitor = connect(address);
    await visitor.get(anyOwnNode()).finally(() => visitor.close());
  }
  async function listen(path) {
    for await (const { type } of client.watch(path, { signal: AbortSignal.timeout(500) })) assert.ok(type);
  }
  return [
    [100, visit],
    [500, async () => (await client.read("/docs/large")).destroy()],
    ...["/docs", "/shop/orders", "/own"].map((path) => [0, () => listen(path)]),
  ];
}

function outsideEdits(folder, orders) {
  return [
    [100, () => writeFileSync(join(folder, `edited${randomInt(100)}`), textOf(randomInt(1e9)))],
    [100, () => orders.updateOne({ _id: `n${randomInt(DOCUMENTS)}` }, { $inc: { edits: 1 } })],
  ];
}
