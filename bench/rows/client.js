import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { credentials } from "@grpc/grpc-js";
import { connect } from "../../dist/clients/typescript/index.js";
import { NodeServiceClient } from "../../dist/proto/gen/graftway/v1/node_service.js";
import { fillTree, MIB, orderOf, range } from "../support/data.js";
import { byPath } from "../support/messages.js";
import { compare } from "../support/rounds.js";
import { startGateway } from "../support/servers.js";
import { startSlowLink } from "../support/slow-link.js";
import { atMost, costRow, count, megabytes } from "../support/table.js";

const NODES = 1000;
const IN_FLIGHT = 16;
const ROUND_TRIP = 40;

/** Only this process's processor time is compared. The stub stops at its messages, and the client goes on to values. */
export async function* clientGet(lab) {
  const gateway = await startGateway(lab);
  await fillTree(gateway.client, "/orders", NODES, orderOf);
  const stub = lab.own(
    new NodeServiceClient(gateway.address, credentials.createInsecure(), { "grpc.enable_channelz": 0 }),
  );

  async function byClient(path) {
    return (await gateway.client.get(path)).properties.number;
  }
  function byStub(path) {
    return new Promise((resolve, reject) => {
      stub.getNode({ target: byPath(path).target, workspace: "", whole: true }, (error, reply) =>
        error ? reject(error) : resolve(Number(reply.node.properties.get("number").kind.value)),
      );
    });
  }

  const calls = lab.scaled(2000, 100);
  const way = (numberAt) => () =>
    Promise.all(
      range(IN_FLIGHT).map(async (worker) => {
        for (let i = worker; i < calls; i += IN_FLIGHT)
          assert.equal(await numberAt(`/orders/n${i % NODES}`), i % NODES);
      }),
    );
  const { ours, theirs } = await compare(
    { ours: way(byClient), theirs: way(byStub) },
    { rounds: 30, warmUp: 5 },
  );

  const perCall = ({ cpu }) => `${count((1000 * cpu) / calls)} µs`;
  yield {
    work: "client.get, in the client's processor time",
    measured: perCall(ours),
    against: `a generated grpc-js stub ${perCall(theirs)}`,
    ratio: ours.cpu / theirs.cpu,
    target: atMost(1.3),
  };
}

export async function* slowLink(lab) {
  const gateway = await startGateway(lab);
  const client = lab.own(connect(await startSlowLink(lab, gateway.port, ROUND_TRIP)));
  const content = randomBytes(lab.scaled(16) * MIB);
  await gateway.client.write("/down", content);

  const ways = {
    up: {
      // The store keeps equal content once, so each round sends its own.
      prepare: (round) => content.writeUInt32BE(round),
      run: () => client.write("/up", content),
      check: async () => assert.ok(content.equals(await gateway.client.readBytes("/up"))),
    },
    down: {
      run: () => client.readBytes("/down"),
      check: (bytes) => assert.ok(bytes.subarray(4).equals(content.subarray(4))),
    },
  };
  const { up, down } = await compare(ways, { rounds: 9, servers: [gateway] });

  // Unlike a download, an upload ends with a durable commit.
  const work = `Uploading ${megabytes(content.length)} over a round trip of ${ROUND_TRIP} ms`;
  yield costRow(work, up, "downloading", down, atMost(1.3));
}
