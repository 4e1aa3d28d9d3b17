// What a query through the gateway costs beside MongoDB's own driver.
//
//   npm run build && node bench/query/mongodb.js [documents]

import assert from "node:assert/strict";
import { cpus, loadavg } from "node:os";
import { withServers } from "./servers.js";

const DOCUMENTS = Number(process.argv[2] ?? 1_000_000);
const ROWS = 1000;
const WANTED = 100;
const WARM_UP = 30;
const ROUNDS = 101;
const GROUPS = Math.floor(DOCUMENTS / ROWS);

const wanted = Object.fromEntries(
  Array.from({ length: WANTED }, (_, i) => [`w${i}`, { serial: i * Math.floor(DOCUMENTS / WANTED) }]),
);

function configOf(uri) {
  return {
    sources: {
      shop: { connector: "mongodb", options: { uri, database: "shop" }, watch: false, timeout: "60s" },
      wanted: { connector: "memory", options: { seed: wanted } },
    },
    projections: [{ source: "shop" }, { source: "wanted" }],
  };
}

await withServers(configOf, async ({ driver, client }) => {
  const db = driver.db("shop");
  await fill(db.collection("orders"));
  console.log(
    `${DOCUMENTS} documents; ${cpus().length} × ${cpus()[0].model}; Node ${process.version}; load ${loadavg()[0].toFixed(1)}`,
  );

  await indexedFilter(db, client);
  await join(db, client);
  await fullScan(client);
});

async function fill(orders) {
  for (let first = 0; first < DOCUMENTS; first += 10_000) {
    const serials = Array.from({ length: Math.min(10_000, DOCUMENTS - first) }, (_, i) => first + i);
    await orders.insertMany(
      serials.map((serial) => ({
        serial,
        region: serial % GROUPS,
        customer: `customer ${serial % 5003}`,
        total: (serial % 9973) + 0.5,
        placed: new Date(1_700_000_000_000 + serial * 1000),
      })),
    );
  }
  await orders.createIndexes([{ key: { region: 1 } }, { key: { serial: 1 } }]);
}

async function indexedFilter(db, client) {
  const query = (columns) => (region) =>
    client
      .query(`SELECT ${columns} FROM [/shop/orders] WHERE region = $region`, { variables: { region } })
      .toArray();
  const find = (projection) => (region) => db.collection("orders").find({ region }, { projection }).toArray();

  const plan = (region) =>
    client.explain("SELECT * FROM [/shop/orders] WHERE region = $region", { variables: { region } });
  const [alone, planning] = await interleaved([find(undefined), plan]);
  console.log(
    `Planning alone, with its look at the indexes: ${ms(planning)}, ${(planning / alone).toFixed(2)}× a find`,
  );

  for (const [title, ...ways] of [
    ["whole documents", find(undefined), query("*")],
    ["two columns", find({ _id: 0, customer: 1, total: 1 }), query("customer, total")],
  ]) {
    const [direct, through] = await interleaved(ways);
    const ratio = (through / direct).toFixed(2);
    console.log(
      `Indexed filter, ${ROWS} rows, ${title}: find ${ms(direct)}, gateway ${ms(through)}: ${ratio}× (target 2×)`,
    );
  }
}

/** The median time of each way. They take turns at going first, since the second finds the documents cached. */
async function interleaved(ways) {
  const times = ways.map(() => []);
  for (let round = -WARM_UP; round < ROUNDS; round++) {
    for (const i of round % 2 === 0 ? [0, 1] : [1, 0]) {
      const started = performance.now();
      const rows = await ways[i]((round + WARM_UP) % GROUPS);
      if (round >= 0) times[i].push(performance.now() - started);
      assert.ok(typeof rows === "string" || rows.length >= ROWS);
    }
  }
  return times.map((each) => percentile(each, 0.5));
}

async function join(db, client) {
  const examined = async () => (await db.admin().serverStatus()).metrics.queryExecutor.scannedObjects;

  for (const source of [
    "[/wanted] AS w JOIN [/shop/orders] AS o",
    "[/shop/orders] AS o JOIN [/wanted] AS w",
  ]) {
    const before = await examined();
    const rows = await client.query(`SELECT o.total FROM ${source} ON w.serial = o.serial`).toArray();
    assert.equal(rows.length, WANTED);
    console.log(`${source}: MongoDB read ${(await examined()) - before} documents (target about ${WANTED})`);
  }
}

async function fullScan(client) {
  const getNode = async () => {
    const started = performance.now();
    await client.get("/wanted/w1");
    return performance.now() - started;
  };
  const idle = [];
  for (let i = 0; i < 500; i++) idle.push(await getNode());

  const started = performance.now();
  let elapsed;
  const scan = client
    .query("SELECT COUNT(*) AS n FROM [/shop/orders] WHERE LENGTH(customer) > 0")
    .toArray()
    .finally(() => (elapsed = performance.now() - started));
  const busy = [];
  while (elapsed === undefined) busy.push(await getNode());
  assert.deepEqual(await scan, [{ n: DOCUMENTS }]);

  const spread = (times) => `median ${ms(percentile(times, 0.5))}, p99 ${ms(percentile(times, 0.99))}`;
  console.log(
    `Full scan: ${ms(elapsed)}. GetNode idle: ${spread(idle)}; during it (${busy.length} calls): ${spread(busy)}`,
  );
}

function percentile(times, share) {
  return times.toSorted((a, b) => a - b)[Math.floor(times.length * share)];
}

function ms(time) {
  return `${time.toFixed(1)} ms`;
}
