import assert from "node:assert/strict";
import { encodeCommitRequest } from "../../dist/proto/convert/direct/commit-writer.js";
import { fillTree, textOf } from "../support/data.js";
import { grpcLoad } from "../support/load.js";
import { COMMIT, ETCD } from "../support/messages.js";
import { whileStopped } from "../support/processes.js";
import { medianRates } from "../support/rounds.js";
import { startEtcd, startGateway } from "../support/servers.js";
import { atLeast, rateRow } from "../support/table.js";

export async function* commit(lab) {
  const nodes = lab.scaled(10_000, 100);
  const [gateway, etcd] = [await startGateway(lab), await startEtcd(lab)];
  await fillTree(gateway.client, "/old", nodes, () => ({ text: textOf(-1) }));
  await gateway.client.create("/new");

  const commits = (pathOf, operationOf) =>
    grpcLoad({
      server: gateway,
      method: COMMIT,
      request: (i) =>
        encodeCommitRequest({
          operations: [operationOf(pathOf(i), { text: textOf(i) })],
        }),
      check: (reply, i) => assert.equal(COMMIT.decode(reply).results[0].outcome.value.path, pathOf(i)),
    });
  const oldPath = (i) => `/old/n${i % nodes}`;
  const newPath = (i) => `/new/n${i}`;

  const puts = grpcLoad({
    server: etcd,
    method: ETCD.put,
    request: (i) => ETCD.put.encode(oldPath(i), textOf(i)),
  });

  // The gateway indexes words in the background, and must not do that in etcd's time.
  const { update, put, create } = await medianRates(lab, {
    update: commits(oldPath, (path, set) => ({ op: "update", path, set })),
    put: (duration) => whileStopped(gateway, () => puts(duration)),
    create: commits(newPath, (path, properties) => ({ op: "create", path, properties })),
  });
  yield rateRow("Durable Commit of an update", update, "etcd Put", put, atLeast(0.5));
  yield rateRow("Durable Commit of a new node", create, "etcd Put", put, atLeast(0.5));
}
