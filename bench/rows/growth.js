import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fillCollection, fillFolder, fillTree, folderSource, memorySource, range } from "../support/data.js";
import { Line } from "../support/http2.js";
import { byPath, GET, LIST, UNCACHED } from "../support/messages.js";
import { interleave, median, medianTimes } from "../support/rounds.js";
import { startGateway, startMongo } from "../support/servers.js";
import { atMost, count, timeRow } from "../support/table.js";

const PAGE_SIZE = 1000;

export async function* paging(lab) {
  const sizes = { small: lab.scaled(10_000), large: 10 * lab.scaled(10_000) };
  const [mongo, root, tree] = [await startMongo(lab), lab.folder(), {}];
  for (const [name, size] of Object.entries(sizes)) {
    mkdirSync(join(root, name));
    fillFolder(join(root, name), size);
    await fillCollection(mongo.db.collection(name), size, (serial) => ({ serial }));
    tree[name] = Object.fromEntries(range(size).map((serial) => [`n${serial}`, { serial }]));
  }

  const sources = { filesystem: folderSource(root), mongodb: mongo.source, memory: memorySource(lab, tree) };
  for (const [name, source] of Object.entries(sources)) {
    const gateway = await startGateway(lab, { sources: { [name]: source } });
    yield await comparePaging(lab, gateway, name, sizes);
    await gateway.stop();
  }

  const gateway = await startGateway(lab);
  await gateway.client.create("/local");
  for (const [name, size] of Object.entries(sizes))
    await fillTree(gateway.client, `/local/${name}`, size, (serial) => ({ serial }));
  yield await comparePaging(lab, gateway, "local", sizes);
}

async function comparePaging(lab, gateway, source, sizes) {
  const line = lab.own(await Line.open(gateway.port, LIST.path));
  const pageThrough = (folder) => async () => {
    const request = { ...byPath(`/${source}/${folder}`), ...UNCACHED, pageSize: PAGE_SIZE, pageToken: "" };
    const names = new Set();
    do {
      const { nodes, nextPageToken } = LIST.decode(await line.call(LIST.encode(request)));
      for (const { name } of nodes) names.add(name);
      request.pageToken = nextPageToken;
    } while (request.pageToken);
    assert.equal(names.size, sizes[folder]);
  };

  const ways = { small: pageThrough("small"), large: pageThrough("large") };
  const { small, large } = await medianTimes(ways, { rounds: 3 });
  const work = `Paging through ${count(sizes.large)} children: ${source}`;
  return timeRow(work, large, `${count(sizes.small)} in`, small, atMost(12));
}

export async function* startup(lab) {
  const files = lab.scaled(100_000);
  const firstAnswer = (root) => async () => {
    const started = performance.now();
    const gateway = await startGateway(lab, { sources: { docs: folderSource(root) } });
    const line = lab.own(await Line.open(gateway.port, GET.path));
    assert.equal(GET.decode(await line.call(GET.encode(byPath("/docs")))).node.primaryType, "nt:folder");

    const elapsed = performance.now() - started;
    await gateway.stop();
    return elapsed;
  };

  const ways = { empty: firstAnswer(lab.folder()), full: firstAnswer(fillFolder(lab.folder(), files)) };
  const { empty, full } = await interleave(ways, { rounds: 5 });
  const work = `First answer with ${count(files)} files mounted`;
  yield timeRow(work, median(full), "empty folder", median(empty), atMost(1.2));
}
