import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fillFolder, folderSource, range } from "../support/data.js";
import { lookUpDuring, lookupRow } from "../support/lookups.js";
import { startGateway } from "../support/servers.js";
import { count } from "../support/table.js";

export async function* sequencers(lab) {
  const [rows, folder] = [lab.scaled(300_000), fillFolder(lab.folder(), 1)];
  const config = {
    sources: { docs: folderSource(folder) },
    sequencers: [{ sequencer: "csv", input: "/docs/*.csv", output: "/derived" }],
  };
  // A sequencer runs in a process of its own, which would inherit a single core.
  const { client } = await startGateway(lab, config, { cores: lab.cores.all });
  await lookUpDuring(client, "/docs/n0");
  const idle = await lookUpDuring(client, "/docs/n0");

  const lines = range(rows).map((i) => `${i},name ${i},${i % 1000}.25,2024-01-${10 + (i % 19)}\n`);
  const table = `id,name,price,day\n${lines.join("")}`;
  for (const [name, content, state] of [
    ["truncated.csv", `${table}1,"cut`, "failed"],
    ["whole.csv", table, "done"],
  ]) {
    writeFileSync(join(folder, name), content);
    const busy = await lookUpDuring(client, "/docs/n0", outcomeOf(client, `/docs/${name}`));
    assert.equal(busy.result, state);
    yield lookupRow(`sequencing ${name}, ${count(rows)} rows`, busy, idle);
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
