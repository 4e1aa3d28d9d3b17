import { setTimeout as sleep } from "node:timers/promises";
import { range } from "../support/data.js";
import { median, timeOf } from "../support/rounds.js";
import { startGateway, startMongo } from "../support/servers.js";
import { ms } from "../support/table.js";

/** How soon a commit on one gateway is read on another that caches for ever, beside the time that it takes. */
export async function* cluster(lab) {
  const { uri, source } = await startMongo(lab);
  const shop = { ...source, writable: true, watch: false, cache: { ttl: "forever" } };
  const config = { store: uri.replace("/shop", "/store"), sources: { shop } };
  const [writer, reader] = [
    (await startGateway(lab, config)).client,
    (await startGateway(lab, config)).client,
  ];

  for (const [what, path] of [
    ["the own tree", "/counter"],
    ["an unwatched MongoDB source", "/shop/counters/counter"],
  ]) {
    await writer.create(path, { n: -1 }, { parents: true });
    const [commits, lags] = [[], []];
    for (const n of range(lab.scaled(200))) {
      // Twice, so that the old value is in the cache even if an eviction was on its way.
      await reader.find(path);
      await reader.find(path);

      commits.push(await timeOf(() => writer.update(path, { set: { n } })));
      lags.push(await timeOf(() => untilRead(reader, path, n)));
    }
    yield {
      work: `A commit to ${what}, until another gateway reads it`,
      measured: `p50 ${ms(median(lags))}, worst ${ms(Math.max(...lags))}`,
      against: `the commit itself ${ms(median(commits))}`,
    };
  }
}

async function untilRead(client, path, n) {
  while ((await client.find(path))?.properties.n !== n) await sleep(1);
}
