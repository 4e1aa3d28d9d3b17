import { fillCollection, range, textOf } from "../support/data.js";
import { repeatedReads } from "../support/load.js";
import { byPath, GET, HIT, isNodeAt, MISS, UNCACHED } from "../support/messages.js";
import { medianRates } from "../support/rounds.js";
import { startBare, startGateway, startMongo } from "../support/servers.js";
import { atLeast, rateRow } from "../support/table.js";

export async function* mongodb(lab) {
  const texts = range(lab.scaled(10_000)).map((i) => textOf(i));
  const { uri, db, source } = await startMongo(lab);
  await fillCollection(db.collection("orders"), texts.length, (i) => ({ text: texts[i] }));

  const paths = texts.map((_, i) => `/shop/orders/n${i}`);
  const reads = (server, status, fields) =>
    repeatedReads({
      server,
      method: GET,
      requests: paths.map((path) => GET.encode({ ...byPath(path), ...fields })),
      check: isNodeAt(paths, texts, status),
    });

  // A `max_age` of 0 takes the whole way of a miss: the answer is fetched, encoded and stored in the cache.
  const start = () => startGateway(lab, { sources: { shop: { ...source, cache: { ttl: "1h" } } } });
  const { uncached, handler, cached } = await medianRates(lab, {
    uncached: await reads(await start(), MISS, UNCACHED),
    handler: await reads(await startBare(lab, "mongodb", uri)),
    cached: await reads(await start(), HIT),
  });
  yield rateRow("Uncached MongoDB GetNode", uncached, "findOne handler", handler, atLeast(0.75));
  yield rateRow("Cached MongoDB GetNode", cached, "findOne handler", handler, atLeast(3));
}
