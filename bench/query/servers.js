import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { MongoClient } from "mongodb";
import { connect } from "../../dist/clients/typescript/index.js";
import { findMongod } from "../../scripts/find-mongod.js";

const CLI = fileURLToPath(new URL("../../dist/clients/cli/main.js", import.meta.url));

/** Runs `work` with a mongod and a gateway, each in a process of its own. `configOf` is given MongoDB's URI. */
export async function withServers(configOf, work) {
  const folder = mkdtempSync(join(tmpdir(), "graftway-bench-"));
  const children = [];
  const start = (command, args) =>
    children.push(spawn(command, args, { stdio: ["ignore", "ignore", "inherit"] }));

  const [mongoPort, port] = [await freePort(), await freePort()];
  const uri = `mongodb://127.0.0.1:${mongoPort}`;
  const driver = new MongoClient(uri);
  const client = connect(`127.0.0.1:${port}`);

  try {
    const data = join(folder, "mongo");
    mkdirSync(data);
    start(await findMongod(), [
      "--bind_ip=127.0.0.1",
      `--port=${mongoPort}`,
      `--dbpath=${data}`,
      "--wiredTigerCacheSizeGB=1",
    ]);
    await driver.connect();

    const file = join(folder, "graftway.json");
    writeFileSync(
      file,
      JSON.stringify({ listen: `127.0.0.1:${port}`, http: false, log: "warn", ...configOf(uri) }),
    );
    start(process.execPath, [CLI, "serve", "--config", file]);
    await untilServing(client);

    await work({ driver, client });
  } finally {
    client.close();
    await driver.close();
    for (const child of children.reverse()) {
      if (child.kill("SIGKILL")) await once(child, "exit");
    }
    rmSync(folder, { recursive: true, force: true });
  }
}

async function untilServing(client) {
  for (let tries = 0; ; tries++) {
    try {
      return await client.get("/");
    } catch (error) {
      if (tries === 60) throw error;
      await sleep(500);
    }
  }
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
