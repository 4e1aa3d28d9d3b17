import { execFile } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { MongoClient } from "mongodb";
import { expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { connect } from "../../clients/typescript/index.js";
import { loadConfig } from "../../gateway/app/config/load.js";
import { checkExposure } from "../../gateway/server/access/exposure.js";
import { all, log } from "../storage/store/folders.js";
import { startCli } from "../support/cli.js";
import { startMongo } from "../support/mongo.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const read = (file) => readFileSync(join(ROOT, file), "utf8");

// Variables take their defaults, as they do in a shell that sets none.
const { services } = parse(read("docker-compose.yml").replace(/\$\{\w+:-([^}]*)\}/g, "$1"), { merge: true });
const gateways = Object.values(services).filter(({ build }) => build);

/** The service's command, with its paths as they are outside the container. */
function commandOf({ command, volumes }) {
  const [outside, inside] = volumes[0].split(":");
  return command.map((word) => word.replace(inside, join(ROOT, outside)));
}

async function startLocally(service, mongo) {
  const env = { ...service.environment, MONGODB_HOSTS: mongo.members[0].host, MONGODB_REPLICA_SET: "test" };
  const run = startCli([...commandOf(service), "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"], { env });
  await expect.poll(() => run.stderr, { timeout: 90_000 }).toMatch(/"Serving\."\}/);

  const { address, httpAddress } = JSON.parse(run.stderr.split("\n").find((it) => it.includes('"Serving."')));
  const [anonymous, operator] = [connect(address), connect(address, { token: env.GRAFTWAY_TOKEN })];
  onTestFinished(() => [anonymous, operator].forEach((client) => client.close()));

  const [, , ...args] = service.healthcheck.test.map((word) => word.replace("127.0.0.1:50052", httpAddress));
  const checkHealth = () =>
    promisify(execFile)(process.execPath, args).then(
      () => "healthy",
      () => "unhealthy",
    );
  return { anonymous, operator, checkHealth };
}

it("publishes the ports that the gateways listen on, on loopback alone", async () => {
  expect(gateways).toHaveLength(2);
  for (const service of gateways) {
    const config = await loadConfig(commandOf(service).at(-1), service.environment);
    checkExposure(config, config, log);
    expect(service.ports.map((it) => Number(it.split(":")[2]))).toEqual([
      config.listen.port,
      config.http.port,
    ]);
  }

  const published = Object.values(services).flatMap(({ ports = [] }) => ports);
  expect(published.filter((port) => !port.startsWith("127.0.0.1:"))).toEqual([]);
  expect(new Set(published).size).toBe(4);
});

it("lets all that is compiled into the image's build", () => {
  const admitted = [...read(".dockerignore").matchAll(/^!(\S+)/gm)].map(([, path]) => path);
  const { bin } = JSON.parse(read("package.json"));

  expect(admitted).toEqual(expect.arrayContaining(JSON.parse(read("tsconfig.json")).include));
  expect(read("Dockerfile")).toContain(`/opt/graftway/${bin.graftway}`);
  expect(existsSync(join(ROOT, bin.graftway))).toBe(true);
});

it("serves the example from two gateways that are run as the Compose file says", async () => {
  const mongo = await startMongo();
  onTestFinished(() => mongo.close());
  const seeder = new MongoClient(mongo.uri);
  await seeder
    .db("shop")
    .collection("products")
    .insertMany(JSON.parse(read("examples/compose/products.json")));
  await seeder.close();

  const [one, two] = await Promise.all(gateways.map((service) => startLocally(service, mongo)));
  await expect.poll(one.checkHealth).toBe("healthy");
  expect(await all(one.anonymous.list("/shop/products"))).toHaveLength(3);
  expect(String(await two.anonymous.readBytes("/files/notes/welcome.md"))).toContain("Welcome");
  await expect.poll(() => two.anonymous.find("/derived/grafts.csv"), { timeout: 60_000 }).toBeDefined();

  await expect(one.anonymous.create("/hello")).rejects.toThrow(/no write access/);
  await one.operator.create("/hello");
  await expect.poll(() => two.anonymous.find("/hello")).toBeDefined();

  await mongo.kill();
  await expect.poll(two.checkHealth, { timeout: 60_000, interval: 1000 }).toBe("unhealthy");
});
