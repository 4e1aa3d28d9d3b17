// How lookups fare while files are sequenced, beside the same lookups on an idle gateway.
//
//   npm run build && node bench/sequencers/lookups.js [rows]

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { connect } from "../../dist/clients/typescript/index.js";

const ROWS = Number(process.argv[2] ?? 300_000);
const CLI = fileURLToPath(new URL("../../dist/clients/cli/main.js", import.meta.url));
const CONFIG = {
  listen: "127.0.0.1:0",
  http: false,
  sources: { docs: { connector: "filesystem", options: { root: "./docs" } } },
  projections: [{ source: "docs" }],
  sequencers: [{ sequencer: "csv", input: "/docs/*.csv", output: "/derived" }],
};

const folder = mkdtempSync(join(tmpdir(), "graftway-bench-"));
mkdirSync(join(folder, "docs"));
writeFileSync(join(folder, "docs/note.txt"), "a cached node");
writeFileSync(join(folder, "graftway.json"), JSON.stringify(CONFIG));

const gateway = spawn(process.execPath, [CLI, "serve", "--config", join(folder, "graftway.json")]);
const exited = once(gateway, "exit");
try {
  const client = connect(await addressOf(gateway));
  await compare(client).finally(() => client.close());
} finally {
  gateway.kill();
  await exited;
  rmSync(folder, { recursive: true });
}

function addressOf(child) {
  let log = "";
  return new Promise((resolve, reject) => {
    child.stderr.on("data", (chunk) => {
      const address = /127\.0\.0\.1:\d+/.exec((log += chunk));
      if (address) resolve(address[0]);
    });
    child.on("exit", () => reject(new Error(log)));
  });
}

async function compare(client) {
  console.log(
    `${cpus().length} × ${cpus()[0].model}; Node ${process.version}; load ${loadavg()[0].toFixed(1)}`,
  );
  await lookUpDuring(client, sleep(3000));
  const idle = await lookUpDuring(client, sleep(5000));
  console.log(`idle: median ${idle.median.toFixed(2)} ms, p99 ${idle.p99.toFixed(2)} ms`);

  const lines = Array.from(
    { length: ROWS },
    (_, i) => `${i},name ${i},${i % 1000}.25,2024-01-${10 + (i % 19)}\n`,
  );
  const table = `id,name,price,day\n${lines.join("")}`;
  const cases = [
    ["truncated.csv", `${table}1,"cut`, "failed"],
    ["whole.csv", table, "done"],
  ];

  for (const [name, content, state] of cases) {
    writeFileSync(join(folder, "docs", name), content);
    const { seconds, median, p99, result } = await lookUpDuring(client, outcomeOf(client, `/docs/${name}`));
    assert.equal(result, state);

    const ratios = `median ×${(median / idle.median).toFixed(1)}, p99 ×${(p99 / idle.p99).toFixed(1)}`;
    console.log(`${name}, ${ROWS} rows: ${state} after ${seconds.toFixed(1)} s; lookups: ${ratios}`);
  }
}

async function outcomeOf(client, path) {
  while (true) {
    for await (const { state } of client.sequencers.files(path, { all: true })) {
      if (state === "done" || state === "failed") return state;
    }
    await sleep(100);
  }
}

async function lookUpDuring(client, work) {
  const start = performance.now();
  const times = [];
  let isOver = false;
  const watched = work.finally(() => (isOver = true));

  while (!isOver) {
    const before = performance.now();
    await client.get("/docs/note.txt");
    times.push(performance.now() - before);
    await sleep(2);
  }

  times.sort((a, b) => a - b);
  const at = (share) => times[Math.floor(share * (times.length - 1))];
  return {
    seconds: (performance.now() - start) / 1000,
    median: at(0.5),
    p99: at(0.99),
    result: await watched,
  };
}
