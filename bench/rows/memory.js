import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { fillCollection, MIB, range } from "../support/data.js";
import { Line } from "../support/http2.js";
import { sendAll } from "../support/load.js";
import { BATCH, byKey, byPath, GET, LIST } from "../support/messages.js";
import { memoryOf, sampleDuring } from "../support/processes.js";
import { startGateway, startMongo } from "../support/servers.js";
import { atMost, count, megabytes } from "../support/table.js";

const ENDLESS_SOURCE = fileURLToPath(new URL("../peers/endless-source.js", import.meta.url));
const BATCH_SIZE = 100;

export async function* memory(lab) {
  const [nodes, bound] = [lab.scaled(1_000_000), 64 * MIB];
  const sources = { endless: { connector: ENDLESS_SOURCE, cache: { ttl: "1h" } } };
  const server = await startGateway(lab, { sources, cache: { maxSize: "64MB" } });
  await server.client.get("/endless");

  const pathsOf = (batch) => range(BATCH_SIZE, batch * BATCH_SIZE).map((i) => `/endless/n${i}`);
  const calls = {
    server,
    method: BATCH,
    count: Math.ceil(nodes / BATCH_SIZE),
    inFlight: 4,
    request: (i) => BATCH.encode({ nodes: pathsOf(i).map(byPath) }),
    check(reply, i) {
      const paths = BATCH.decode(reply).results.map(({ outcome }) => outcome.value.path);
      assert.deepEqual(paths, pathsOf(i));
    },
  };
  const work = `Reading ${count(nodes)} nodes, 64 MB cache`;
  const samples = await growthDuring(server, () => sendAll(calls));
  yield peakRow(work, samples, bound);

  const third = Math.ceil(samples.length / 3);
  const [middle, last] = [samples.slice(-2 * third, -third), samples.slice(-third)].map((part) =>
    Math.max(...part),
  );
  yield {
    work: `${work}: the last third`,
    measured: `peak ${megabytes(last)} above idle`,
    against: `middle third ${megabytes(middle)}`,
    ratio: last / middle,
    target: atMost(1.1),
  };
}

/** Lists a collection, and gets each document again by its path and by its key. */
export async function* revisit(lab) {
  const [documents, bound] = [lab.scaled(100_000), 256 * MIB];
  const { db, source } = await startMongo(lab);
  await fillCollection(db.collection("orders"), documents, (serial) => ({
    serial,
    title: `order ${serial}`,
  }));

  const server = await startGateway(lab, { sources: { shop: { ...source, cache: { ttl: "1h" } } } });
  await server.client.get("/shop");
  const [lists, gets] = await Promise.all([LIST, GET].map(({ path }) => Line.open(server.port, path)));
  [lists, gets].forEach((line) => lab.own(line));

  const keys = new Set();
  async function getAgain(node) {
    for (const target of [byPath(node.path), byKey(node.key)])
      assert.deepEqual(GET.decode(await gets.call(GET.encode(target))).node, node);
    keys.add(node.key);
  }
  const samples = await growthDuring(server, async () => {
    const request = { ...byPath("/shop/orders"), pageSize: 200, pageToken: "" };
    do {
      const { nodes, nextPageToken } = LIST.decode(await lists.call(LIST.encode(request)));
      await Promise.all(nodes.map(getAgain));
      request.pageToken = nextPageToken;
    } while (request.pageToken);
  });

  assert.equal(keys.size, documents);
  yield peakRow(`Walking ${count(documents)} MongoDB documents, 256 MB cache`, samples, bound);
}

function growthDuring(server, work) {
  const idle = memoryOf(server);
  return sampleDuring(() => memoryOf(server) - idle, 50, work);
}

function peakRow(work, samples, bound) {
  const peak = Math.max(...samples);
  const measured = `peak ${megabytes(peak)} above idle`;
  return {
    work,
    measured,
    against: `the bound, ${megabytes(bound)}`,
    ratio: peak / bound,
    target: atMost(3),
  };
}
