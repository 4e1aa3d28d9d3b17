import assert from "node:assert/strict";
import { inBatches, memorySource, range } from "../support/data.js";
import { lookUpDuring, lookupRow } from "../support/lookups.js";
import { medianTimes } from "../support/rounds.js";
import { startGateway, startMongo } from "../support/servers.js";
import { atMost, count, timeRow } from "../support/table.js";

const ROWS = 1000;
const WANTED = 100;

export async function* query(lab) {
  const regions = lab.scaled(1000);
  const documents = regions * ROWS;
  const { db, source } = await startMongo(lab);
  await fill(db.collection("orders"), documents, regions);

  const wanted = range(WANTED).map((i) => [`w${i}`, { serial: (i * documents) / WANTED }]);
  const sources = { shop: source, wanted: memorySource(lab, Object.fromEntries(wanted)) };
  const { client } = await startGateway(lab, { sources });

  yield* indexedFilter(db, client, regions);
  yield* joins(db, client);

  const scan = () => client.query("SELECT COUNT(*) AS n FROM [/shop/orders] WHERE LENGTH(customer) > 0");
  const idle = await lookUpDuring(client, "/wanted/w1");
  const busy = await lookUpDuring(client, "/wanted/w1", scan().toArray());
  assert.deepEqual(busy.result, [{ n: documents }]);
  yield lookupRow(`a scan of ${count(documents)} documents`, busy, idle);
}

async function fill(orders, documents, regions) {
  const orderOf = (serial) => ({
    serial,
    region: serial % regions,
    customer: `customer ${serial % 5003}`,
    total: (serial % 9973) + 0.5,
    placed: new Date(1_700_000_000_000 + serial * 1000),
  });
  await inBatches(documents, 10_000, (serials) => orders.insertMany(serials.map(orderOf)));
  await orders.createIndexes([{ key: { region: 1 } }, { key: { serial: 1 } }]);
}

async function* indexedFilter(db, client, regions) {
  const rowsOf = (ask) => async (round) => assert.equal((await ask(round % regions).toArray()).length, ROWS);

  for (const [title, columns, projection] of [
    ["whole documents", "*", undefined],
    ["two columns", "customer, total", { _id: 0, customer: 1, total: 1 }],
  ]) {
    const statement = `SELECT ${columns} FROM [/shop/orders] WHERE region = $region`;
    const ways = {
      find: rowsOf((region) => db.collection("orders").find({ region }, { projection })),
      ours: rowsOf((region) => client.query(statement, { variables: { region } })),
    };
    const { find, ours } = await medianTimes(ways, { warmUp: 100, rounds: 200 });
    yield timeRow(`Indexed filter, ${count(ROWS)} rows: ${title}`, ours, "driver's find", find, atMost(2));
  }
}

async function* joins(db, client) {
  const examined = async () => (await db.admin().serverStatus()).metrics.queryExecutor.scannedObjects;

  for (const [side, from] of [
    ["left", "[/wanted] AS w JOIN [/shop/orders] AS o"],
    ["right", "[/shop/orders] AS o JOIN [/wanted] AS w"],
  ]) {
    const before = await examined();
    const rows = await client.query(`SELECT o.total FROM ${from} ON w.serial = o.serial`).toArray();
    assert.equal(rows.length, WANTED);

    const read = (await examined()) - before;
    yield {
      work: `Join to MongoDB, ${WANTED} rows on the ${side}`,
      measured: `${count(read)} documents read`,
      against: `${WANTED} rows`,
      ratio: read / WANTED,
      target: atMost(1.1),
    };
  }
}
