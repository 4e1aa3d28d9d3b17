// Has the built gateway store one of everything, and saves that as test/fixtures/format-N: its folder, with each
// file compressed, and a backup. A released fixture stands for what users have on their disks: never make it again.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import * as graftway from "../../dist/clients/typescript/index.js";
import { resolveConfig, startGateway } from "../../dist/gateway/index.js";
import { FORMAT_VERSION } from "../../dist/gateway/storage/store/format.js";
import { clockFrom, everyValue, FILES, LONG_TEXT, MADE, siteIn } from "./fixture-site.js";

const TYPES = `<car = 'urn:cars'>
[car:Car] > nt:unstructured, mix:referenceable
  - model (string) mandatory
  - rating (long) = '3' autocreated < '[1,5]'`;

async function storeOwnTree(client) {
  const values = await client.create("/values", everyValue(graftway));
  await client.create("/story", { text: LONG_TEXT });
  for (const [name, bytes] of Object.entries(FILES))
    await client.write(`/files/${name}`, bytes, { parents: true });
  await client.copy("/files/large.bin", "/files/twin.bin");

  for (const n of [1, 2, 3]) await client.create("/list/item", { n }, { parents: true, sibling: true });
  await client.reorder("/list/item[3]", "item");

  // Siblings that are created together share records, which a removal cuts in two.
  await client.commit(
    Array.from({ length: 100 }, (_, n) => ({
      op: "create",
      path: `/rows/r${n}`,
      parents: true,
      properties: { n },
    })),
  );
  await client.remove("/rows/r10");

  // Content that nothing uses awaits its collection.
  await client.write("/gone.bin", Buffer.alloc(3000, 7));
  await client.remove("/gone.bin");
  return { values };
}

async function storeRules(client) {
  await client.types.register(TYPES);
  const car = await client.create("/beetle", { model: "Beetle" }, { type: "car:Car" });
  const manual = await client.get("/docs/manuals/setup.md");
  await client.create("/ann", {
    car: graftway.reference(car.key),
    reads: graftway.weakReference(manual.key),
  });

  for (const total of [30, 120]) await client.create(`/orders/o${total}`, { total }, { parents: true });
  await client.schemas.bind("/orders", { properties: { total: { minimum: 0 } } });
  await client.indexes.create("total", { wait: true });

  const ttl = 86_400_000;
  const own = await client.locks.acquire("/list", { deep: true, owner: "ann", ttl });
  const mounted = await client.locks.acquire("/docs/manuals", { ttl });
  return { lockTokens: [own.token, mounted.token] };
}

async function storeFederation(client) {
  await client.federation.mount("docs", { externalPath: "/manuals", parent: "/library", alias: "handbook" });
  await client.update("/docs/manuals/setup.md", { set: { owner: "ann" }, addMixins: ["mix:title"] });

  await client.write("/inbox/prices.csv", "sku,price\nkettle,25\npan,12\n", { parents: true });
  while (!(await client.find("/derived/prices.csv"))) await sleep(100);
  await client.sequencers.settled();
  return { derivedEtag: (await client.get("/derived/prices.csv")).etag };
}

async function storeBranches(client) {
  await client.create("/site/home", { title: "First" }, { parents: true });
  await client.write("/site/logo.bin", FILES["small.bin"]);
  await client.versions.checkIn("/site", { comment: "Launch", labels: ["live"] });
  await client.update("/site/home", { set: { title: "Second" } });

  await client.workspaces.create("draft");
  const draft = client.inWorkspace("draft");
  await draft.workspaces.clone("default", "/site");
  await draft.update("/site/home", { set: { title: "Third" } });
}

async function storeHistory(client) {
  const watch = client.watch("/news");
  const { value: ready } = await watch.next();
  await watch.return();

  const news = await client.create("/news", {}, { requestId: "fixture-news" });
  return { resumeToken: ready.resumeToken, news };
}

function saveCompressed(from, to) {
  for (const entry of readdirSync(from, { recursive: true, withFileTypes: true })) {
    // LMDB makes its lock file anew.
    if (!entry.isFile() || entry.name === "lock.mdb") continue;

    const file = join(entry.parentPath, entry.name);
    const target = join(to, `${relative(from, file)}.gz`);
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, gzipSync(readFileSync(file), { level: 9 }));
  }
}

const fixture = fileURLToPath(new URL(`../fixtures/format-${FORMAT_VERSION}`, import.meta.url));
if (existsSync(fixture)) throw new Error(`${fixture} exists, and must stay as it is.`);

const folder = mkdtempSync(join(tmpdir(), "graftway-fixture-"));
const gateway = await startGateway(await resolveConfig(siteIn(folder), folder), { clock: clockFrom(MADE) });
const client = graftway.connect(gateway.address);

const facts = {};
for (const store of [storeOwnTree, storeFederation, storeRules, storeBranches, storeHistory]) {
  Object.assign(facts, await store(client));
}

// Words are folded into the full-text index about once a second, so the last ones are likely still pending.
await sleep(3000);
await client.commit([
  { op: "create", path: "/later" },
  { op: "create", path: "/late", properties: { text: "A hare came last." } },
]);
await client.backups.create(join(folder, "backup"));
client.close();
await gateway.close();

for (const name of ["store", "backup"]) saveCompressed(join(folder, name), join(fixture, name));
writeFileSync(join(fixture, "facts.json"), `${JSON.stringify(facts, undefined, 2)}\n`);
rmSync(folder, { recursive: true });
