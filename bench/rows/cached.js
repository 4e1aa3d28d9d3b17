import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { memorySource, range, textOf } from "../support/data.js";
import { h2loadGrpc, repeatedReads, sendAll } from "../support/load.js";
import { BATCH, byKey, byPath, ETCD, GET, HIT, isNodeAt } from "../support/messages.js";
import { medianRates } from "../support/rounds.js";
import { startBare, startEtcd, startGateway } from "../support/servers.js";
import { atLeast, count, rateRow } from "../support/table.js";

const NODES = 10_000;
const BATCH_SIZE = 100;
const REPLY_SIZE = 1024;

export async function* get(lab) {
  const shop = await startShop(lab);
  const keys = (await shop.server.client.getMany(shop.paths)).map(({ key }) => key);
  const [bare, etcd] = [await bareReads(lab, shop), await etcdReads(lab, shop)];
  const first = (reads) => h2loadGrpc(lab, { ...reads, request: reads.requests[0] });

  const rates = await medianRates(lab, {
    path: await repeatedReads(shop),
    bare: await repeatedReads(bare),
    key: await repeatedReads({ ...shop, requests: keys.map((key) => GET.encode(byKey(key))) }),
    etcd: await repeatedReads(etcd),
  });
  for (const way of ["path", "key"]) {
    const work = `Cached GetNode by ${way}, ${count(keys.length)} nodes`;
    yield rateRow(work, rates[way], "bare grpc-js", rates.bare, atLeast(0.9));
    yield rateRow(work, rates[way], "etcd Range", rates.etcd, atLeast(1));
  }

  const loads = { ours: await first(shop), bare: await first(bare), etcd: await first(etcd) };
  const hot = await medianRates(lab, loads, { rounds: 15, warmUp: 2 });
  yield rateRow("Cached GetNode of one node, from h2load", hot.ours, "bare grpc-js", hot.bare, atLeast(0.9));
  yield rateRow("Cached GetNode of one node, from h2load", hot.ours, "etcd Range", hot.etcd, atLeast(1));
}

export async function* variants(lab) {
  const token = randomBytes(32).toString("hex");
  const roles = {
    clerk: { read: ["/shop/orders", "/library"] },
    editor: { write: range(20).map((i) => `/drafts/d${i}`) },
  };
  const access = { roles, tokens: [{ name: "bench", token, roles: Object.keys(roles) }] };
  const metadata = { authorization: `Bearer ${token}` };
  const deep = range(18).map((i) => `level${i}`);

  const { plain, ...rates } = await medianRates(lab, {
    plain: await repeatedReads(await startShop(lab)),
    "with a token and roles": await repeatedReads({ ...(await startShop(lab, { access })), metadata }),
    "at depth 20": await repeatedReads(await startShop(lab, {}, () => deep)),
    "through 1,000 projections": await repeatedReads(await startProjected(lab)),
  });
  for (const [way, rate] of Object.entries(rates))
    yield rateRow(`Cached GetNode ${way}`, rate, "plain", plain, atLeast(0.85));
}

export async function* batch(lab) {
  const shop = await startShop(lab);
  const batches = range(Math.floor(shop.paths.length / BATCH_SIZE)).map((i) =>
    shop.paths.slice(i * BATCH_SIZE, (i + 1) * BATCH_SIZE),
  );
  function check(reply, i) {
    const found = BATCH.decode(reply).results.map(({ outcome, cache }) => [outcome.value.path, cache]);
    const wanted = batches[i].map((path) => [path, HIT]);
    assert.deepEqual(found, wanted);
  }

  const requests = batches.map((paths) => BATCH.encode({ nodes: paths.map(byPath) }));
  const { single, batched } = await medianRates(lab, {
    single: await repeatedReads(shop),
    batched: await repeatedReads({ server: shop.server, method: BATCH, requests, check }),
  });
  const nodes = { rate: batched.rate * BATCH_SIZE, cpu: batched.cpu / BATCH_SIZE };
  yield rateRow(`BatchGetNodes of ${BATCH_SIZE}, in nodes`, nodes, "single calls", single, atLeast(10));
}

/** A gateway with the nodes in a memory source, and the reads of them by path. `foldersOf` places each node. */
async function startShop(lab, config = {}, foldersOf = () => ["orders"]) {
  const texts = range(lab.scaled(NODES, 1000)).map((i) => textOf(i));
  const tree = {};
  const paths = texts.map((text, i) => {
    const folder = foldersOf(i).reduce((parent, name) => (parent[name] ??= {}), tree);
    folder[`n${i}`] = { text };
    return ["/shop", ...foldersOf(i), `n${i}`].join("/");
  });

  const shop = { ...memorySource(lab, tree), cache: { ttl: "1h" } };
  const server = await startGateway(lab, { sources: { shop }, ...config });
  const requests = paths.map((path) => GET.encode(byPath(path)));
  return { server, paths, texts, method: GET, requests, check: isNodeAt(paths, texts, HIT) };
}

function startProjected(lab) {
  const projections = range(1000).map((i) => ({ source: "shop", externalPath: `/p${i}`, parent: "/shop" }));
  return startShop(lab, { projections }, (i) => [`p${i % projections.length}`]);
}

async function bareReads(lab, { requests }) {
  const server = await startBare(lab, "fixed", REPLY_SIZE);
  return { server, method: GET, requests, check: (reply) => assert.equal(reply.length, REPLY_SIZE) };
}

async function etcdReads(lab, { paths, texts }) {
  const server = await startEtcd(lab);
  const request = (i) => ETCD.put.encode(paths[i], texts[i]);
  await sendAll({ server, method: ETCD.put, count: paths.length, request });

  const requests = paths.map((path) => ETCD.range.encode(path));
  return { server, method: ETCD.range, requests, check: (reply, i) => assert.ok(reply.includes(texts[i])) };
}
