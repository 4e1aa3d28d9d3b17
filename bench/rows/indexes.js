import assert from "node:assert/strict";
import { Path } from "../../dist/model/path.js";
import { inBatches, range } from "../support/data.js";
import { indexedTree } from "../support/indexed-tree.js";
import { IN_FLIGHT } from "../support/load.js";
import { interleave, median, medianTimes } from "../support/rounds.js";
import { startGateway } from "../support/servers.js";
import { atMost, count, timeRow } from "../support/table.js";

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

/** Distinct, and in no order. */
function skuOf(i) {
  return `s${(Math.imul(i, 2_654_435_761) >>> 0).toString(36)}`;
}

const create = (path, properties, type) => ({
  op: "create",
  path: Path.parse(path),
  mixins: [],
  properties,
  type,
});

/** How lookups in the own tree's indexes grow with the tree. Each size has a gateway and a store of its own. */
export async function* ownTree(lab) {
  const sizes = [lab.scaled(100_000), lab.scaled(1_000_000)];
  const served = [await serveOrders(lab, sizes[0]), await serveOrders(lab, sizes[1])];

  for (const [kind, [title]] of lookups(0).entries()) {
    const lookUp =
      ({ client, size }) =>
      async (round) => {
        const [, rest, rows] = lookups((round * 104_729) % (size - 10))[kind];
        assert.equal((await client.query(`SELECT * FROM ${rest}`).toArray()).length, rows);
      };
    const ways = { small: lookUp(served[0]), large: lookUp(served[1]) };
    const { small, large } = await medianTimes(ways, { warmUp: 100, rounds: 200 });
    const work = `Own tree of ${count(sizes[1])} nodes: ${title.toLowerCase()}`;
    yield timeRow(work, large, `of ${count(sizes[0])}`, small, atMost(2));
  }
}

async function serveOrders(lab, size) {
  const store = lab.folder();
  const tree = await indexedTree(store);
  const order = (i) =>
    create(`/orders/o${i}`, { sku: skuOf(i), total: i, note: `blue kettle for customer ${i % 5003}` });

  for (const property of ["sku", "total"]) await tree.declare(property);
  await tree.write([create("/orders", {}), ...range(10).map((i) => create(`/f${i}`, {}, "nt:folder"))]);
  await inBatches(size, 1000, (batch) => tree.write(batch.map(order)));
  await tree.settle();
  await tree.close();
  return { size, ...(await startGateway(lab, { store })) };
}

// Words of a vocabulary of 20,000, the first far more often than the last, as in prose.
const texts = Array.from({ length: 2000 }, (_, i) => {
  const share = (j) => (Math.imul(i * 211 + j, 2_654_435_761) >>> 0) / 2 ** 32;
  const words = Array.from({ length: 250 }, (_, j) => `word${Math.floor(20_000 ** share(j)).toString(36)}`);
  return words.join(" ").slice(0, 1000);
});

/**
 * What the indexes add to a durable write of one 1 KiB node, in processor time of this process. gRPC is left out.
 * The background work runs after the writes, so that its share does not depend on how long they took.
 */
export async function* indexWrites(lab) {
  const ways = {
    "no indexes": () => writeCosts(lab, false, []),
    "names and full text": () => writeCosts(lab, true, []),
    "those and one declared index": () => writeCosts(lab, true, ["total"]),
  };
  const results = Object.entries(await interleave(ways, { rounds: 3 })).map(([title, runs]) => ({
    title,
    during: median(runs.map((run) => run.during)),
    after: median(runs.map((run) => run.after)),
  }));

  const [plain, ...indexed] = results;
  for (const { title, during, after } of indexed) {
    yield {
      work: `A write with ${title}`,
      measured: `${count(during)} µs, and ${count(after)} µs in the background`,
      against: `${plain.title} ${count(plain.during)} µs`,
      ratio: during / plain.during,
    };
  }
}

async function writeCosts(lab, withIndexes, declared) {
  const writes = lab.scaled(20_000);
  const tree = await indexedTree(lab.folder(), { withIndexes });
  for (const property of declared) await tree.declare(property);

  let next = 0;
  async function writer() {
    for (let i = next++; i < writes; i = next++)
      await tree.write([create(`/n${i}`, { total: (i * 7919) % 100_003, text: texts[i % texts.length] })]);
  }
  const during = await cpuTimeFor(() => Promise.all(range(IN_FLIGHT).map(writer)));
  const after = await cpuTimeFor(tree.settle);
  await tree.close();
  return { during: during / writes, after: after / writes };
}

async function cpuTimeFor(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}
