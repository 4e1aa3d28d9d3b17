import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { connect } from "../../clients/typescript/index.js";
import { resolveConfig } from "../../gateway/app/config/load.js";
import { startGateway } from "../../gateway/app/gateway.js";

/**
 * A real gateway on a free port, with its store in a new folder, and a client. Close it when done.
 * `logs` collects its log records. Pass `directory` to keep the folder, and `clock` to control time.
 */
export async function testGateway(input = {}, { clock = undefined, directory = undefined } = {}) {
  const folder = directory ?? mkdtempSync(join(tmpdir(), "graftway-"));
  const configOf = (more) => resolveConfig({ listen: "127.0.0.1:0", http: false, ...more }, folder);

  const logs = [];
  const log = pino({ level: "debug" }, { write: (line) => logs.push(JSON.parse(line)) });
  const gateway = await startGateway(await configOf(input), { clock, log });
  const client = connect(gateway.address);

  return {
    gateway,
    address: gateway.address,
    directory: folder,
    client,
    logs,
    reconfigure: async (next) => gateway.reconfigure(await configOf(next)),
    async close() {
      client.close();
      await gateway.close();
      if (!directory) rmSync(folder, { recursive: true, force: true });
    },
  };
}
