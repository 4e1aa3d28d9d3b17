// How soon a commit on one gateway is read on another that caches for ever, beside the time that the commit takes.
//
//   npm run build && node bench/cluster.js MONGODB_URI [commits]
//
// The URI names a database, on a replica set, that may be filled with a store.

import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { connect } from "../dist/clients/typescript/index.js";

const CLI = fileURLToPath(new URL("../dist/clients/cli/main.js", import.meta.url));
const [store, commits = 200] = process.argv.slice(2);
if (!store) throw new Error("Usage: node bench/cluster.js MONGODB_URI [commits]");

const folder = mkdtempSync(join(tmpdir(), "graftway-bench-"));
const configFile = join(folder, "graftway.json");
const children = [];
const shop = {
  connector: "mongodb",
  options: { uri: store },
  writable: true,
  watch: false,
  cache: { ttl: "forever" },
};
writeFileSync(
  configFile,
  JSON.stringify({
    listen: "127.0.0.1:0",
    http: false,
    store,
    sources: { shop },
    projections: [{ source: "shop" }],
  }),
);

async function startGateway() {
  const child = spawn(process.execPath, [CLI, "serve", "--config", configFile], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  children.push(child);
  for await (const line of createInterface(child.stderr)) {
    if (!line.includes('"Serving."')) continue;
    setImmediate(() => child.stderr.resume());
    return connect(JSON.parse(line).address);
  }
  throw new Error("A gateway did not start.");
}

function summary(times) {
  const sorted = times.toSorted((a, b) => a - b);
  const at = (share) => sorted[Math.floor(share * (sorted.length - 1))].toFixed(0);
  return `median ${at(0.5)} ms, p99 ${at(0.99)} ms, worst ${at(1)} ms`;
}

async function measure(name, path, writer, reader) {
  await writer.create(path, { n: -1 }, { parents: true });
  const [committing, lagging] = [[], []];
  for (let n = 0; n < Number(commits); n++) {
    // Twice, so that the old value is in the cache even if an eviction was on its way.
    await reader.find(path);
    await reader.find(path);

    const start = performance.now();
    await writer.update(path, { set: { n } });
    const acknowledged = performance.now();
    while ((await reader.find(path))?.properties.n !== n) await sleep(1);

    committing.push(acknowledged - start);
    lagging.push(performance.now() - acknowledged);
  }
  console.log(
    `${name}\n  commit: ${summary(committing)}\n  then read on the other after: ${summary(lagging)}`,
  );
}

try {
  const clients = await Promise.all([startGateway(), startGateway()]);
  await measure("The own tree", `/${randomUUID()}`, ...clients);
  await measure("A MongoDB source, ttl forever, unwatched", `/shop/bench/${randomUUID()}`, ...clients);
  console.log(`${cpus().length} × ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}`);
  for (const client of clients) client.close();
} finally {
  for (const child of children) child.kill();
  rmSync(folder, { recursive: true, force: true });
}
