import { once } from "node:events";
import { connect as dial, createServer } from "node:net";
import { describe, expect, it, onTestFinished } from "vitest";
import { connect } from "../../../clients/typescript/index.js";
import { Binary } from "../../../model/binary.js";
import { Path } from "../../../model/path.js";
import { certificates, dial as dialPlugin, serve, signal } from "../../connectors/remote/served.js";
import { gate, open, plugin } from "../../support/setup.js";

const MIB = 2 ** 20;
const BYTES = Buffer.alloc(12 * MIB, "x");

/**
 * A link whose way back can be made endlessly slow. Once 16 KiB have gone in the watched direction, nothing passes in the
 * other, so `inFlight` grows to what the sender may send without hearing from the receiver.
 */
async function startLink(target: string, watched: "up" | "down") {
  const link = { address: "", inFlight: 0 };
  const server = createServer((near) => {
    const [host, port] = target.split(":");
    const far = dial(Number(port), host);
    const [sender, receiver] = watched === "up" ? [near, far] : [far, near];

    sender.on("data", (bytes) => (link.inFlight += bytes.length)).pipe(receiver);
    receiver.on("data", (bytes) => link.inFlight < 2 ** 14 && sender.write(bytes));
    for (const socket of [near, far]) {
      socket.on("error", () => undefined);
      onTestFinished(() => void socket.destroy());
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  link.address = `127.0.0.1:${server.address().port}`;
  return link;
}

async function expectWholeWindow(link, transfer: Promise<unknown>) {
  transfer.catch(() => undefined);
  await expect.poll(() => link.inFlight, { timeout: 10_000 }).toBeGreaterThan(3.9 * MIB);
  expect(link.inFlight).toBeLessThan(4.2 * MIB);
}

async function clientThrough(link, options = {}) {
  const client = connect(link.address, { retries: 0, ...options });
  onTestFinished(() => client.close());
  await client.get("/");
  return client;
}

describe("4 MiB may be on their way without an answer", () => {
  it.each([
    ["an upload", (client) => client.write("/a", BYTES)],
    ["a commit", (client) => client.create("/a", { text: BYTES.toString() })],
  ])("in %s", async (_, send) => {
    const link = await startLink((await open()).address, "up");
    await expectWholeWindow(link, send(await clientThrough(link)));
  });

  it("in an upload over TLS", async () => {
    const { folder, read } = certificates("gateway");
    const tls = { cert: `${folder}/gateway.pem`, key: `${folder}/gateway.key` };
    const link = await startLink((await open({}, { tls })).address, "up");

    const client = await clientThrough(link, {
      tls: { ca: read("gateway-ca.pem"), serverName: "localhost" },
    });
    await expectWholeWindow(link, client.write("/a", BYTES));
  });

  it("in a download", async () => {
    const { client, address } = await open();
    await client.write("/a", BYTES);

    const link = await startLink(address, "down");
    await expectWholeWindow(link, (await clientThrough(link)).readBytes("/a"));
  });

  it("in a write to a plugin", async () => {
    const link = await startLink((await serve()).address, "up");
    const connector = await dialPlugin({ address: link.address });

    const properties = { text: BYTES.toString() };
    const create = { op: "create", path: Path.of("a"), mixins: [], properties };
    await expectWholeWindow(link, connector.write([create], signal()));
  });
});

it("takes little more than that of an upload whose source is not reading", async () => {
  const stall = gate();
  const { client } = await open({
    p: plugin(
      {
        get: (path) => (path.isRoot ? {} : { properties: { "jcr:data": new Binary({ size: 0 }) } }),
        write: () => stall.passed,
      },
      { writable: true },
    ),
  });

  let sent = 0;
  client
    .write("/p/a", Buffer.alloc(32 * MIB), { onProgress: (bytes) => (sent = bytes) })
    .catch(() => undefined);
  await expect.poll(() => sent, { timeout: 10_000 }).toBeGreaterThan(3.5 * MIB);
  // Each of these round trips would let a reader without a bound take another window.
  for (let i = 0; i < 20; i++) await client.get("/");
  expect(sent).toBeLessThan(6 * MIB);
  stall.release();
});
