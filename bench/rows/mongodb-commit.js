import assert from "node:assert/strict";
import { fillCollection, orderOf, range } from "../support/data.js";
import { compare } from "../support/rounds.js";
import { startGateway, startMongo } from "../support/servers.js";
import { atMost, costRow, count } from "../support/table.js";

/** What the connector asks for. */
const DURABLE = { writeConcern: { w: "majority", journal: true } };

/** The driver writes to a database that the gateway does not show, so that its watch costs only the gateway's side. */
export async function* mongodbCommit(lab) {
  const numbers = range(lab.scaled(500));
  const { db, source, server } = await startMongo(lab);
  const [ours, theirs] = [db, db.client.db("peer")].map((it) => it.collection("orders", DURABLE));
  for (const orders of [ours, theirs]) await fillCollection(orders, numbers.length, orderOf);

  const gateway = await startGateway(lab, { sources: { shop: { ...source, writable: true } } });
  const rounds = lab.scale > 1 ? 10 : lab.scaled(60, 3);
  const options = { rounds, warmUp: Math.ceil(rounds / 2), servers: [gateway, server] };
  const commit = (operationOf) => (round) => gateway.client.commit(numbers.map((i) => operationOf(i, round)));
  const hasAll = (orders, filterOf) => async (_, round) =>
    assert.equal(await orders.countDocuments(filterOf(round)), numbers.length);

  const inRound = (round) => ({ _id: { $gte: `r${round}-`, $lt: `r${round}.` } });
  const creates = await compare(
    {
      gateway: {
        run: commit((i, round) => ({
          op: "create",
          path: `/shop/orders/r${round}-${i}`,
          properties: orderOf(i),
        })),
        check: hasAll(ours, inRound),
      },
      driver: {
        run: (round) => theirs.insertMany(numbers.map((i) => ({ _id: `r${round}-${i}`, ...orderOf(i) }))),
        check: hasAll(theirs, inRound),
      },
    },
    options,
  );
  const size = count(numbers.length);
  yield costRow(
    `Commit of ${size} creates in MongoDB`,
    creates.gateway,
    "insertMany",
    creates.driver,
    atMost(5),
  );

  const changeOf = (round) => ({ status: `round ${round}` });
  const changed = (round) => ({ _id: { $gte: "n", $lt: "o" }, ...changeOf(round) });
  const updateOf = (i, round) => ({
    updateOne: { filter: { _id: `n${i}` }, update: { $set: changeOf(round) } },
  });
  const updates = await compare(
    {
      gateway: {
        run: commit((i, round) => ({ op: "update", path: `/shop/orders/n${i}`, set: changeOf(round) })),
        check: hasAll(ours, changed),
      },
      driver: {
        run: (round) => theirs.bulkWrite(numbers.map((i) => updateOf(i, round))),
        check: hasAll(theirs, changed),
      },
    },
    options,
  );
  yield costRow(
    `Commit of ${size} updates in MongoDB`,
    updates.gateway,
    "bulkWrite",
    updates.driver,
    atMost(5),
  );
}
