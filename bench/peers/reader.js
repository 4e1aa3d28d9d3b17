// Gets one node over and over, from each "start" to the next "stop". In a process of its own, it waits for the
// gateway alone, and never for the benchmark's own event loop.

import { once } from "node:events";
import { connect } from "../../dist/clients/typescript/index.js";
import { lookUpDuring } from "../support/lookups.js";

const [address, path] = process.argv.slice(2);
const client = connect(address);
process.on("disconnect", () => process.exit());

for (let i = 0; i < 500; i++) await client.get(path);
process.send("ready");

while (true) {
  await once(process, "message");
  const stop = once(process, "message");
  process.send("started");
  process.send(await lookUpDuring(client, path, stop));
}
