import assert from "node:assert/strict";
import { createReadStream, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse";
import { SaxesParser } from "saxes";
import { folderSource } from "../support/data.js";
import { ordersCsv, ordersXml } from "../support/files.js";
import { compare } from "../support/rounds.js";
import { startGateway } from "../support/servers.js";
import { atMost, costRow, count } from "../support/table.js";

export async function* bulkImport(lab) {
  const size = lab.scaled(20_000, 10);
  const file = join(lab.folder(), "orders.xml");
  writeFileSync(file, ordersXml(size));
  const gateway = await startGateway(lab);

  const ways = {
    ours: {
      run: (round) => gateway.client.import("/", createReadStream(file), { name: `r${round}` }),
      check: ({ nodeCount }) => assert.equal(nodeCount, size + 1),
    },
    saxes: {
      async run() {
        const parser = new SaxesParser({ xmlns: true });
        let nodes = 0;
        parser.on("opentag", ({ local }) => (nodes += local === "node"));
        parser.on("text", () => undefined);
        for await (const text of createReadStream(file, "utf8")) parser.write(text);
        parser.close();
        return nodes;
      },
      check: (nodes) => assert.equal(nodes, size + 1),
    },
  };
  const { ours, saxes } = await compare(ways, { warmUp: 2, rounds: 10, servers: [gateway] });
  yield costRow(`Importing ${count(size)} nodes of 1 KB`, ours, "saxes", saxes, atMost(5));
}

/** The time runs from the moment that the file has its name, until a query has found its last row. */
export async function* bulkCsv(lab) {
  const rows = lab.scaled(30_000, 10);
  const folder = lab.folder();
  const config = {
    sources: { docs: folderSource(folder) },
    sequencers: [{ sequencer: "csv", input: "/docs/*.csv", output: "/derived" }],
  };
  // A sequencer runs in a process of its own, which would inherit a single core.
  const gateway = await startGateway(lab, config, { cores: lab.cores.all });
  const { client } = gateway;

  const table = ordersCsv(rows);
  const original = join(lab.folder(), "orders.csv");
  writeFileSync(original, table);

  const watch = client.watch("/derived");
  await watch.next();
  const ways = {
    ours: {
      prepare: () => writeFileSync(join(folder, "next.part"), table),
      async run(round) {
        const output = `/derived/r${round}.csv`;
        renameSync(join(folder, "next.part"), join(folder, `r${round}.csv`));
        while ((await watch.next()).value.path !== output);
        return client.query(`SELECT id FROM [table:row] WHERE ISSAMENODE('${output}/${rows}')`).toArray();
      },
      check: (found) => assert.deepEqual(found, [{ id: rows - 1 }]),
    },
    "csv-parse": {
      async run() {
        let last;
        for await (const row of createReadStream(original).pipe(parse({ columns: true }))) last = row;
        return last;
      },
      check: ({ id }) => assert.equal(id, String(rows - 1)),
    },
  };
  const costs = await compare(ways, { warmUp: 2, rounds: 10, servers: [gateway] });
  await watch.return();
  const work = `A CSV file of ${count(rows)} rows, from saved to queried`;
  yield costRow(work, costs.ours, "csv-parse", costs["csv-parse"], atMost(8));
}
