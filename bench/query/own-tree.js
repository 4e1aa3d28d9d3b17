// How lookups in the own tree's indexes grow with the tree. Each size has a gateway and a store of its own.
//
//   npm run build && node bench/query/own-tree.js [small large]

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "../../dist/clients/typescript/index.js";
import { resolveConfig } from "../../dist/gateway/config/load.js";
import { startGateway } from "../../dist/gateway/gateway.js";
import { Path } from "../../dist/model/path.js";
import { indexedTree } from "./indexed-tree.js";

const SIZES = [process.argv[2] ?? 100_000, process.argv[3] ?? 1_000_000].map(Number);
const BATCH = 1000;
const WARM_UP = 20;
const ROUNDS = 51;

/** For node `i`: a title, the statement's end, and how many rows it gives. */
const lookups = (i) => [
  ["Property, equal", `[/orders] WHERE sku = '${skuOf(i)}'`, 1],
  ["Property, range", `[/orders] WHERE total BETWEEN ${i} AND ${i + 9}`, 10],
  ["Property, in order", `[/orders] WHERE total >= ${i} ORDER BY total LIMIT 10`, 10],
  ["Name", `[nt:base] WHERE NAME() = 'o${i}'`, 1],
  ["Type", "[nt:folder]", 10],
  ["A rare word", `[nt:base] AS n WHERE CONTAINS(n.*, '${skuOf(i)}')`, 1],
  ["A rare and a common word", `[nt:base] AS n WHERE CONTAINS(n.*, 'kettle ${skuOf(i)}')`, 1],
];

const folder = mkdtempSync(join(tmpdir(), "graftway-bench-"));
const served = [];
try {
  for (const [i, size] of SIZES.entries()) served.push(await serve(join(folder, String(i)), size));
  console.log(
    `${cpus().length} × ${cpus()[0].model}; Node ${process.version}; load ${loadavg()[0].toFixed(1)}`,
  );

  for (const [kind, [title]] of lookups(0).entries()) {
    const [small, large] = await medians(kind);
    const times = `${small.toFixed(2)} ms at ${SIZES[0]}, ${large.toFixed(2)} ms at ${SIZES[1]}`;
    console.log(`${title}: ${times}: ${(large / small).toFixed(2)}× (target 2×)`);
  }
} finally {
  for (const { client, gateway } of served) {
    client.close();
    await gateway.close();
  }
  rmSync(folder, { recursive: true, force: true });
}

async function serve(store, size) {
  const tree = await indexedTree(store);
  const create = (path, properties, type) => ({
    op: "create",
    path: Path.parse(path),
    mixins: [],
    properties,
    type,
  });
  const order = (i) =>
    create(`/orders/o${i}`, { sku: skuOf(i), total: i, note: `blue kettle for customer ${i % 5003}` });

  for (const property of ["sku", "total"]) await tree.declare(property);
  await tree.write([create("/orders", {}), ...range(0, 10).map((i) => create(`/f${i}`, {}, "nt:folder"))]);
  for (let first = 0; first < size; first += BATCH)
    await tree.write(range(first, Math.min(first + BATCH, size)).map(order));
  console.error(`Wrote ${size} nodes. Indexing their words…`);
  await tree.settle();
  await tree.close();

  const gateway = await startGateway(
    await resolveConfig({ listen: "127.0.0.1:0", http: false, log: "warn", store }, folder),
  );
  return { size, gateway, client: connect(gateway.address) };
}

/** The sizes take turns, and each round asks for another node. */
async function medians(kind) {
  const times = served.map(() => []);
  for (let round = -WARM_UP; round < ROUNDS; round++) {
    for (const which of round % 2 === 0 ? [0, 1] : [1, 0]) {
      const { client, size } = served[which];
      const [, rest, count] = lookups(((round + WARM_UP) * 104_729) % (size - 10))[kind];

      const started = performance.now();
      const rows = await client.query(`SELECT * FROM ${rest}`).toArray();
      if (round >= 0) times[which].push(performance.now() - started);
      assert.equal(rows.length, count);
    }
  }
  return times.map((each) => each.sort((a, b) => a - b)[each.length >> 1]);
}

/** Distinct, and in no order. */
function skuOf(i) {
  return `s${(Math.imul(i, 2_654_435_761) >>> 0).toString(36)}`;
}

function range(first, end) {
  return Array.from({ length: end - first }, (_, i) => first + i);
}
