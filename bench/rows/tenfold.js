// Each bulk job at its usual size and at ten times that, on one gateway with a small cache.

import assert from "node:assert/strict";
import { createReadStream, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fillCollection, fillFolder, fillTree, folderSource, MIB, orderOf, range } from "../support/data.js";
import { ordersCsv, ordersXml } from "../support/files.js";
import { Lab } from "../support/lab.js";
import { memoryOf, sampleDuring } from "../support/processes.js";
import { median, timeOf } from "../support/rounds.js";
import { startGateway, startMongo } from "../support/servers.js";
import { atMost, count, ms } from "../support/table.js";

const CONFIG = { cache: { maxSize: 64 * MIB } };
const MAX_OPERATIONS = 10_000;

async function expectCount(items, size) {
  let seen = 0;
  for await (const item of items) if (item) seen++;
  assert.equal(seen, size);
}

/** Each starts a gateway. `prepare` makes the data for a size, and gives a function that does the job once. */
const JOBS = [
  {
    work: "client.list of MongoDB documents",
    size: 50_000,
    async start(lab) {
      const { db, source } = await startMongo(lab);
      const gateway = await startGateway(lab, { ...CONFIG, sources: { shop: source } });
      async function prepare(size) {
        await fillCollection(db.collection(`c${size}`), size, orderOf);
        return () => expectCount(gateway.client.list(`/shop/c${size}`, { maxAge: 0 }), size);
      }
      return { gateway, prepare };
    },
  },
  filesJob("client.list of files", (client, path) => client.list(path, { maxAge: 0 })),
  filesJob("Names of files, by client.walk", (client, path) => client.walk(path, { properties: [] })),
  mongoCommitJob("A commit of creates in MongoDB", (i, run) => ({
    op: "create",
    name: `r${run}-${i}`,
    properties: orderOf(i),
  })),
  mongoCommitJob("A commit of updates in MongoDB", (i, run) => ({
    op: "update",
    name: `n${i}`,
    set: { run },
  })),
  {
    work: "A commit of creates in the own tree",
    size: MAX_OPERATIONS / 10,
    repeats: 5,
    async start(lab) {
      const gateway = await startGateway(lab, CONFIG);
      const createOf = (i, run) => ({
        op: "create",
        path: `/r${run}/n${i}`,
        properties: orderOf(i),
        parents: true,
      });
      return {
        gateway,
        prepare: (size) => (run) => gateway.client.commit(range(size).map((i) => createOf(i, run))),
      };
    },
  },
  {
    work: "A CSV file, from saved to stored",
    size: 30_000,
    async start(lab) {
      const folder = lab.folder();
      const sequencers = [{ sequencer: "csv", input: "/docs/*.csv", output: "/derived" }];
      const config = { ...CONFIG, sources: { docs: folderSource(folder) }, sequencers };
      const gateway = await startGateway(lab, config, { cores: lab.cores.all });
      const watch = gateway.client.watch("/derived");
      lab.own({ close: () => void watch.return() });
      await watch.next();

      function prepare(size) {
        const table = ordersCsv(size);
        return async (run) => {
          writeFileSync(join(folder, "next.part"), table);
          renameSync(join(folder, "next.part"), join(folder, `r${run}.csv`));
          while ((await watch.next()).value.path !== `/derived/r${run}.csv`);
          await gateway.client.get(`/derived/r${run}.csv/${size}`);
        };
      }
      return { gateway, prepare };
    },
  },
  {
    work: "An import of nodes",
    size: 20_000,
    async start(lab) {
      const gateway = await startGateway(lab, CONFIG);
      function prepare(size) {
        const file = join(lab.folder(), "orders.xml");
        writeFileSync(file, ordersXml(size));
        return async (run) => {
          const { nodeCount } = await gateway.client.import("/", createReadStream(file), { name: `r${run}` });
          assert.equal(nodeCount, size + 1);
        };
      }
      return { gateway, prepare };
    },
  },
  {
    work: "A query that scans own nodes",
    size: 20_000,
    async start(lab) {
      const gateway = await startGateway(lab, CONFIG);
      async function prepare(size) {
        await fillTree(gateway.client, `/o${size}`, size, orderOf);
        const statement = `SELECT COUNT(*) AS n FROM [nt:base] WHERE ISDESCENDANTNODE('/o${size}') AND status = 'new'`;
        return async () => assert.deepEqual(await gateway.client.query(statement).toArray(), [{ n: size }]);
      }
      return { gateway, prepare };
    },
  },
];

function filesJob(work, itemsOf) {
  async function start(lab) {
    const root = lab.folder();
    const gateway = await startGateway(lab, {
      ...CONFIG,
      sources: { docs: { ...folderSource(root), watch: false } },
    });
    function prepare(size) {
      mkdirSync(join(root, `f${size}`));
      fillFolder(join(root, `f${size}`), size);
      return () => expectCount(itemsOf(gateway.client, `/docs/f${size}`), size);
    }
    return { gateway, prepare };
  }
  return { work, size: 20_000, repeats: 3, start };
}

function mongoCommitJob(work, operationOf) {
  async function start(lab) {
    const { db, source } = await startMongo(lab);
    const gateway = await startGateway(lab, { ...CONFIG, sources: { shop: { ...source, writable: true } } });
    async function prepare(size) {
      await fillCollection(db.collection(`c${size}`), size, orderOf);
      const placed = ({ name, ...operation }) => ({ ...operation, path: `/shop/c${size}/${name}` });
      return (run) => gateway.client.commit(range(size).map((i) => placed(operationOf(i, run))));
    }
    return { gateway, prepare };
  }
  return { work, size: 500, repeats: 5, start };
}

async function measure(lab, { work, size, repeats = 1, start }) {
  const { gateway, prepare } = await start(lab);
  const sizes = [1, 10].map((factor) => factor * Math.min(lab.scaled(size), size));
  const [small, large] = [await prepare(sizes[0]), await prepare(sizes[1])];

  let runs = 0;
  async function costOf(job, times) {
    const elapsed = [];
    const samples = await sampleDuring(
      () => memoryOf(gateway),
      50,
      async () => {
        while (elapsed.length < times) elapsed.push(await timeOf(() => job(runs++)));
      },
    );
    return { time: median(elapsed), peak: Math.max(...samples) };
  }
  await costOf(small, 2 * repeats ** 2);
  const [usual, tenfold] = [await costOf(small, 3 * repeats), await costOf(large, repeats)];

  const print = (items, { time, peak }) =>
    `${count(items)} in ${ms(time)}, peak ${Math.round(peak / MIB)} MB`;
  return {
    work,
    measured: print(sizes[1], tenfold),
    against: print(sizes[0], usual),
    ratio: tenfold.time / usual.time,
    target: atMost(12),
  };
}

/** Each job has a lab of its own, so that no earlier server takes its processor time. */
export async function* tenfold(lab) {
  for (const job of JOBS) {
    const own = lab.own(new Lab(lab));
    yield await measure(own, job).finally(() => own.close());
  }
}
