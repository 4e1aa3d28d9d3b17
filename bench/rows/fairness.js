// Each case is one legal request, or one outside change, that is large enough to hold up every other caller.

import assert from "node:assert/strict";
import { fillCollection, fillTree, orderOf, range } from "../support/data.js";
import { Lab } from "../support/lab.js";
import { startReader } from "../support/lookups.js";
import { startGateway, startMongo } from "../support/servers.js";
import { count, ms } from "../support/table.js";

const HOT = "/hot";
const MAX_OPERATIONS = 10_000;
/** They fill 14 MB, and MongoDB holds little more in one document. */
const MAX_OBJECTS = 380_000;

/** A short case is repeated, or it would have too few reads for a percentile. The first time counts too. */
const REPEATS = 10;

const FAIR = { text: "p99 ≤ 50 ms, worst ≤ 250 ms", isMet: ({ p99, worst }) => p99 <= 50 && worst <= 250 };

/** Each sets up a gateway, and gives the `work` in words, a function to `run` it so many `times`, and a `check` of the last result. */
const CASES = {
  async "mongodb-commit"(lab) {
    const size = Math.min(lab.scaled(1000), MAX_OPERATIONS);
    const { gateway, orders } = await withMongo(lab);
    const creates = (round) =>
      range(size).map((i) => ({ op: "create", path: `/shop/orders/r${round}-${i}`, properties: orderOf(i) }));
    return {
      gateway,
      work: `a commit of ${count(size)} creates in MongoDB`,
      times: REPEATS,
      run: (round) => gateway.client.commit(creates(round)),
      check: async () => assert.equal(await orders.countDocuments(), REPEATS * size),
    };
  },

  async "list-removal"(lab) {
    const tags = range(2 * lab.scaled(10_000)).map((i) => `tag ${i}`);
    const [gone, kept] = [0, 1].map((rest) => tags.filter((_, i) => i % 2 === rest));
    const gateway = await startUnpinned(lab);
    for (const round of range(REPEATS)) await gateway.client.create(`/tagged${round}`, { tags });
    return {
      gateway,
      work: `removing ${count(gone.length)} strings from a list of ${count(tags.length)}`,
      times: REPEATS,
      run: (round) => gateway.client.update(`/tagged${round}`, { removeFromList: { tags: gone } }),
      check: async () => assert.deepEqual((await gateway.client.get("/tagged0")).properties.tags, kept),
    };
  },

  async increments(lab) {
    const [steps, width] = [Math.min(lab.scaled(1000), MAX_OPERATIONS), lab.scaled(20_000)];
    const gateway = await startUnpinned(lab, {}, ["--max-old-space-size=512"]);
    await gateway.client.create("/wide", Object.fromEntries(range(width).map((i) => [`p${i}`, 0])));
    const updates = range(steps).map(() => ({ op: "update", path: "/wide", increment: { p0: 1 } }));
    return {
      gateway,
      work: `${count(steps)} increments of a node with ${count(width)} properties, in a heap of 512 MB`,
      times: REPEATS,
      run: () => gateway.client.commit(updates),
      check: async () => assert.equal((await gateway.client.get("/wide")).properties.p0, REPEATS * steps),
    };
  },

  async flood(lab) {
    const size = lab.scaled(60_000);
    const { gateway, orders } = await withMongo(lab);

    // The watch reports in order, so once it has reported the last document it has passed all the others.
    const events = gateway.client.watch("/shop/marks");
    lab.own({ close: () => void events.return() });
    await events.next();
    async function run() {
      await fillCollection(orders, size, orderOf);
      await orders.db.collection("marks").insertOne({ _id: "end" });
      return (await events.next()).value;
    }
    return {
      gateway,
      work: `${count(size)} outside inserts into a watched MongoDB`,
      run,
      check: ({ type }) => assert.match(type, /^(created|resync)$/),
    };
  },

  async "large-list"(lab) {
    const { gateway, objects } = await withLargeDocument(lab);
    return {
      gateway,
      work: `listing a document of ${count(objects)} objects`,
      times: REPEATS,
      run: () => gateway.client.page("/shop/orders", { whole: false, maxAge: 0 }),
      check: ({ nodes }) => assert.equal(nodes[0].properties.status, "new"),
    };
  },

  async "large-get"(lab) {
    const { gateway, objects } = await withLargeDocument(lab);
    return {
      gateway,
      work: `reading all of a document of ${count(objects)} objects`,
      run: () => gateway.client.get("/shop/orders/large"),
      check: ({ properties }) => assert.equal(properties.items.length, objects),
    };
  },

  async "large-update"(lab) {
    const { gateway, orders, objects } = await withLargeDocument(lab);

    const events = gateway.client.watch("/shop/marks");
    lab.own({ close: () => void events.return() });
    await events.next();
    // The mark arrives after the change stream's report of the update.
    async function run() {
      await gateway.client.update("/shop/orders/large", { set: { status: "paid" } });
      await orders.db.collection("marks").insertOne({ _id: "end" });
      await events.next();
    }
    return {
      gateway,
      work: `setting one field of a document of ${count(objects)} objects`,
      run,
      check: async () => assert.equal(await orders.countDocuments({ status: "paid" }), 1),
    };
  },

  async "mounted-copy"(lab) {
    const size = lab.scaled(50_000);
    const { gateway, orders } = await withMongo(lab, (collection) =>
      fillCollection(collection, size, orderOf),
    );
    return copyCase(gateway, `/shop/${orders.collectionName}`, size, "from MongoDB into the own tree");
  },

  async "own-copy"(lab) {
    const size = lab.scaled(50_000);
    const gateway = await startUnpinned(lab);
    await fillTree(gateway.client, "/orders", size, orderOf);
    return copyCase(gateway, "/orders", size, "within the own tree");
  },
};

/** On one core, a read would also wait for V8's compiler and collector threads, which elsewhere run beside it. */
function startUnpinned(lab, config, nodeFlags) {
  return startGateway(lab, config, { nodeFlags, cores: lab.cores.all });
}

async function withMongo(lab, fill) {
  const { db, source } = await startMongo(lab);
  const orders = await db.createCollection("orders");
  await db.createCollection("marks");
  await fill?.(orders);
  return { orders, gateway: await startUnpinned(lab, { sources: { shop: { ...source, writable: true } } }) };
}

async function withLargeDocument(lab) {
  const objects = Math.min(lab.scaled(MAX_OBJECTS), MAX_OBJECTS);
  const items = range(objects).map((id) => ({ id, tag: "small" }));
  return {
    objects,
    ...(await withMongo(lab, (orders) => orders.insertOne({ _id: "large", status: "new", items }))),
  };
}

function copyCase(gateway, from, size, where) {
  async function check() {
    let copied = 0;
    for await (const { properties } of gateway.client.list("/copy")) if (properties.status) copied++;
    assert.equal(copied, size);
  }
  const run = () => gateway.client.copy(from, "/copy", { timeout: 600_000 });
  return { gateway, work: `a copy of ${count(size)} nodes ${where}`, run, check };
}

async function measure(lab, setUp) {
  const { gateway, work, times = 1, run, check } = await setUp(lab);
  await gateway.client.create(HOT, orderOf(0));
  const lookUpDuring = await startReader(lab, gateway, HOT);

  const { elapsed, p99, worst, result } = await lookUpDuring(async () => {
    let last;
    for (const round of range(times)) last = await run(round);
    return last;
  });
  await check(result);
  const measured = `p99 ${ms(p99)}, worst ${ms(worst)}`;
  return {
    work: `Cached GetNode during ${work}`,
    measured,
    against: `the work ${ms(elapsed / times)}`,
    p99,
    worst,
    target: FAIR,
  };
}

/** Each case has a lab of its own, so that no earlier server takes its processor time. */
export async function* fairness(lab, names = Object.keys(CASES)) {
  for (const name of names) {
    const own = lab.own(new Lab(lab));
    try {
      yield await measure(own, CASES[name]);
    } catch (error) {
      console.error(`${name}:`, error);
      process.exitCode = 1;
      yield { work: `Cached GetNode during ${name}`, measured: "FAILED: see the error above" };
    } finally {
      await own.close();
    }
  }
}

export const FAIRNESS_CASES = Object.fromEntries(
  Object.keys(CASES).map((name) => [
    `fairness/${name}`,
    { run: (lab) => fairness(lab, [name]), isExtra: true, about: "that case alone" },
  ]),
);
