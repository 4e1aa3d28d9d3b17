import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect as dial } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { MongoClient } from "mongodb";
import { connect } from "../../dist/clients/typescript/index.js";
import { findMongod } from "../../scripts/find-mongod.js";
import { Line } from "./http2.js";
import { freePort } from "./lab.js";
import { ETCD } from "./messages.js";

const CLI = fileURLToPath(new URL("../../dist/clients/cli/main.js", import.meta.url));
const UNSTORAGE_SERVER = fileURLToPath(new URL("../peers/unstorage-server.js", import.meta.url));
const BARE_SERVER = fileURLToPath(new URL("../peers/bare-server.js", import.meta.url));

/** `graftway serve`, with its defaults but for `config`. Each source shows at its name unless `config` says more. */
export async function startGateway(lab, config = {}, { nodeFlags = [], cores, token } = {}) {
  const port = await freePort();
  const address = `127.0.0.1:${port}`;
  const projections = Object.keys(config.sources ?? {}).map((source) => ({ source }));
  const file = join(lab.folder(), "graftway.json");
  writeFileSync(file, JSON.stringify({ listen: address, http: "127.0.0.1:0", projections, ...config }));

  const profiling = lab.profile ? ["--cpu-prof", `--cpu-prof-dir=${lab.profile}`] : [];
  const server = await lab.start(process.execPath, [...profiling, ...nodeFlags, CLI, "serve", "-c", file], {
    probe: () => reach(port),
    cores,
    signal: lab.profile ? "SIGTERM" : "SIGKILL",
  });
  return { ...server, port, address, client: lab.own(connect(address, { token })) };
}

/** grpc-js with no gateway behind it. See peers/bare-server.js for the modes. */
export async function startBare(lab, mode, argument) {
  const port = await freePort();
  const probe = () => reach(port);
  return { ...(await lab.start(process.execPath, [BARE_SERVER, port, mode, argument], { probe })), port };
}

export async function startEtcd(lab) {
  const port = await freePort();
  const [clients, peers] = [port, await freePort()].map((each) => `http://127.0.0.1:${each}`);
  const args = [
    `--data-dir=${lab.folder()}`,
    `--listen-client-urls=${clients}`,
    `--advertise-client-urls=${clients}`,
    `--listen-peer-urls=${peers}`,
    `--initial-advertise-peer-urls=${peers}`,
    `--initial-cluster=default=${peers}`,
  ];
  async function probe() {
    const line = await Line.open(port, ETCD.range.path);
    await line.call(ETCD.range.encode("ready")).finally(() => line.close());
  }
  return { ...(await lab.start("etcd", args, { probe })), port };
}

export async function startUnstorage(lab, folder) {
  const port = await freePort();
  const probe = () => reach(port);
  return { ...(await lab.start(process.execPath, [UNSTORAGE_SERVER, port, folder], { probe })), port };
}

export async function startRclone(lab, folder) {
  const port = await freePort();
  const args = ["serve", "http", folder, `--addr=127.0.0.1:${port}`, "--config=/dev/null"];
  return { ...(await lab.start("rclone", args, { probe: () => reach(port) })), port };
}

/** A replica set of one, so that it can be watched. It shares the load's cores. */
export async function startMongo(lab) {
  const port = await freePort();
  const args = [
    "--bind_ip=127.0.0.1",
    `--port=${port}`,
    `--dbpath=${lab.folder()}`,
    "--nounixsocket",
    "--replSet=bench",
    "--wiredTigerCacheSizeGB=1",
  ];
  const server = await lab.start(await findMongod(), args, {
    probe: () => reach(port),
    cores: lab.cores.load,
  });

  const uri = `mongodb://127.0.0.1:${port}/shop?directConnection=true`;
  const driver = lab.own(new MongoClient(uri));
  const admin = driver.db("admin");
  await admin.command({
    replSetInitiate: { _id: "bench", members: [{ _id: 0, host: `127.0.0.1:${port}` }] },
  });
  while (!(await admin.command({ hello: 1 })).isWritablePrimary) await sleep(100);

  return {
    uri,
    server,
    db: driver.db(),
    source: { connector: "mongodb", options: { uri, database: "shop" } },
  };
}

async function reach(port) {
  const socket = dial(port, "127.0.0.1");
  await once(socket, "connect");
  socket.destroy();
}
