import assert from "node:assert/strict";
import { open } from "lmdb";
import { fillTree, orderOf, range } from "../support/data.js";
import { compare } from "../support/rounds.js";
import { startGateway } from "../support/servers.js";
import { atMost, costRow, count } from "../support/table.js";

export async function* ownCommit(lab) {
  const size = lab.scaled(1000, 10);
  const gateway = await startGateway(lab);
  const lmdb = lab.own(open({ path: lab.folder(), encoding: "json", overlappingSync: false }));
  const orders = range(size).map(orderOf);

  const ways = {
    ours: {
      prepare: (round) => gateway.client.create(`/r${round}`),
      run: (round) =>
        gateway.client.commit(
          orders.map((properties, i) => ({ op: "create", path: `/r${round}/n${i}`, properties })),
        ),
      check: (written, round) => assert.equal(written.at(-1).path, `/r${round}/n${size - 1}`),
    },
    lmdb: {
      run: (round) => Promise.all(orders.map((order, i) => lmdb.put(`/r${round}/n${i}`, order))),
      check: (_, round) => assert.deepEqual(lmdb.get(`/r${round}/n${size - 1}`), orders.at(-1)),
    },
  };
  const { ours, lmdb: puts } = await compare(ways, {
    warmUp: lab.scale > 1 ? 4 : 30,
    rounds: lab.scale > 1 ? 12 : 60,
    servers: [gateway],
  });
  yield costRow(`A commit of ${count(size)} creates in the own tree`, ours, "LMDB puts", puts, atMost(8));
}

export async function* ownScan(lab) {
  const size = lab.scaled(20_000, 100);
  const gateway = await startGateway(lab);
  const { client } = gateway;
  await fillTree(client, "/orders", size, orderOf);

  const statement = "SELECT COUNT(*) AS n FROM [nt:base] WHERE ISDESCENDANTNODE('/orders') AND isPaid = true";
  const ways = {
    query: {
      run: () => client.query(statement).toArray(),
      check: ([{ n }]) => assert.equal(n, Math.ceil(size / 2)),
    },
    list: {
      async run() {
        let listed = 0;
        for await (const node of client.list("/orders", { maxAge: 0 })) listed += node.properties.isPaid;
        return listed;
      },
      check: (listed) => assert.equal(listed, Math.ceil(size / 2)),
    },
  };
  const { query, list } = await compare(ways, { warmUp: 5, rounds: 20, servers: [gateway] });
  yield costRow(`A query that scans ${count(size)} own nodes`, query, "listing them", list, atMost(1));
}
