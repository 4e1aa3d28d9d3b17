// What the indexes add to a durable commit of one 1 KiB node, in CPU time of this process. gRPC is left out.
// The background work runs after the commits, so that its share does not depend on how long they took.
//
//   npm run build && node bench/query/index-writes.js [commits]

import { mkdtempSync, rmSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { Path } from "../../dist/model/path.js";
import { indexedTree } from "./indexed-tree.js";

const COMMITS = Number(process.argv[2] ?? 20_000);
const IN_FLIGHT = 64;
const ROUNDS = 3;

const SETUPS = [
  { title: "No indexes", withIndexes: false, declared: [] },
  { title: "Names and full text", withIndexes: true, declared: [] },
  { title: "And one declared index", withIndexes: true, declared: ["total"] },
];

// Words of a vocabulary of 20,000, the first far more often than the last, as in prose.
const texts = Array.from({ length: 2000 }, (_, i) => {
  const share = (j) => (Math.imul(i * 211 + j, 2_654_435_761) >>> 0) / 2 ** 32;
  const words = Array.from({ length: 250 }, (_, j) => `word${Math.floor(20_000 ** share(j)).toString(36)}`);
  return words.join(" ").slice(0, 1000);
});

const results = SETUPS.map(() => []);
for (let round = 0; round < ROUNDS; round++) {
  for (const [i, setup] of SETUPS.entries()) results[i].push(await measure(setup));
}

console.log(
  `${cpus().length} × ${cpus()[0].model}; Node ${process.version}; load ${loadavg()[0].toFixed(1)}`,
);
const median = (runs, name) => runs.map((run) => run[name]).sort((a, b) => a - b)[ROUNDS >> 1];
for (const [i, { title }] of SETUPS.entries()) {
  const [during, after] = [median(results[i], "during"), median(results[i], "after")];
  const ratio = (during / median(results[0], "during")).toFixed(2);
  console.log(
    `${title}: ${during.toFixed(0)} µs a commit (${ratio}×), and ${after.toFixed(0)} µs in the background`,
  );
}

async function measure({ withIndexes, declared }) {
  const folder = mkdtempSync(join(tmpdir(), "graftway-bench-"));
  const tree = await indexedTree(folder, { withIndexes });
  try {
    for (const property of declared) await tree.declare(property);

    let next = 0;
    const writer = async () => {
      for (let i = next++; i < COMMITS; i = next++) {
        const properties = { total: (i * 7919) % 100_003, text: texts[i % texts.length] };
        await tree.write([{ op: "create", path: Path.root.child(`n${i}`), mixins: [], properties }]);
      }
    };
    const during = await cpuPerCommit(() => Promise.all(Array.from({ length: IN_FLIGHT }, writer)));
    return { during, after: await cpuPerCommit(tree.settle) };
  } finally {
    await tree.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

async function cpuPerCommit(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / COMMITS;
}
