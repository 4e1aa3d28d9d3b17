// A plugin that says which process it is, and misbehaves on request.
import { existsSync } from "node:fs";
import { defineConnector, serveConnector, z } from "graftway/connector";

if (existsSync("broken")) {
  console.error("Cannot reach db://ada:hunter2@localhost");
  process.exit(3);
}

const plugin = defineConnector({
  name: "sample",
  options: z.strictObject({ greeting: z.string().default("Hello") }),
  open({ greeting }, { log }) {
    console.log("Plain output");
    log.warn("A warning");

    const { GRAFTWAY_PLUGIN_LISTEN: listen, COLOUR: colour } = process.env;
    return { get: () => ({ properties: { pid: process.pid, greeting, listen, colour } }), list: () => [] };
  },
});

await serveConnector(plugin);
