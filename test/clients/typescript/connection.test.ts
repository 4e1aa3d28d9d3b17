import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { describe, expect, it, onTestFinished } from "vitest";
import { connect, type ConnectOptions } from "../../../clients/typescript/index.js";
import { certificateIn, collect, folderOf, sharedGateway, startRecorder } from "./fixture.js";
import { startRelay, vacantAddress } from "./relay.js";

const big = randomBytes(3_000_000);
const root = folderOf({ "big.bin": big, "changing.bin": big });
const { cert, key } = certificateIn(folderOf());
const { server, client: direct } = await sharedGateway({
  sources: { docs: { connector: "filesystem", options: { root }, cache: { ttl: 0 } } },
  projections: [{ source: "docs" }],
});

function clientOf(address: string, options?: ConnectOptions) {
  const client = connect(address, options);
  onTestFinished(() => client.close());
  return client;
}

/** Breaks the connection once, when that many bytes have come from the gateway. */
function cutAfter(relay, limit: number, before = () => {}) {
  let passed = 0;
  relay.cutsAt = (bytes) => {
    const cuts = relay.cuts === 0 && (passed += bytes.length) > limit;
    if (cuts) before();
    return cuts;
  };
}

describe("connecting", () => {
  it("says that no gateway answers at a vacant address", async () => {
    const address = await vacantAddress();

    await expect(clientOf(address).get("/")).rejects.toMatchObject({
      kind: "unavailable",
      reason: "NO_GATEWAY",
      message: `No gateway answers at ${address}: the connection was refused.`,
    });
  });

  it("gives up on a silent address at the first limit that it meets", async () => {
    const relay = await startRelay(server);
    relay.mode = "silent";
    const patient = clientOf(relay.address, { connectTimeout: 60_000 });

    await expect(clientOf(relay.address, { connectTimeout: 50 }).get("/")).rejects.toThrow(/stayed silent/);
    await expect(patient.get("/", { timeout: 50 })).rejects.toMatchObject({ kind: "deadline" });
    await expect(patient.get("/", { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
      kind: "deadline",
    });
    await expect(patient.get("/", { signal: AbortSignal.abort() })).rejects.toMatchObject({
      kind: "cancelled",
    });
  });

  it.each(["http://localhost:50051", "localhost:99999", "localhost:port", "a b"])("refuses %s", (address) => {
    expect(() => connect(address)).toThrow(/Write HOST:PORT/);
  });

  it("sends the workspace, and a token that it asks for each time", async () => {
    const { address, calls } = await startRecorder();
    const tokens = ["first\n", "second"];
    const client = clientOf(address, { workspace: "draft", token: async () => tokens.shift() });

    await client.federation.mounts();
    await client.inWorkspace("live").federation.mounts();
    expect(calls).toEqual([
      { authorization: "Bearer first", workspace: "draft" },
      { authorization: "Bearer second", workspace: "live" },
    ]);
  });

  it("shows a token neither in an error nor when the client is printed", async () => {
    const client = clientOf(server, { token: "hunter2é" });
    const error = await client.get("/").catch((thrown) => thrown);

    expect(error.kind).toBe("invalid");
    expect(inspect([error, client], { depth: 10 })).not.toContain("hunter2");
  });

  it("speaks mutual TLS, and trusts only the authority that it was given", async () => {
    const { address } = await startRelay(server, { cert, key, ca: cert, requestCert: true });
    const root = (tls) =>
      clientOf(address, { tls: { serverName: "localhost", ...tls }, retries: 0 }).get("/");

    expect(await root({ ca: cert.replaceAll("\n", "\r"), cert, key })).toMatchObject({ path: "/" });
    await expect(root({ cert, key })).rejects.toThrow(/self.signed certificate/);
    await expect(root({ ca: cert })).rejects.toMatchObject({ kind: "unavailable" });
    await expect(clientOf(address, { retries: 0 }).get("/")).rejects.toThrow(/TLS/);
    await expect(clientOf(server.replace("127.0.0.1", "localhost"), { tls: true }).get("/")).rejects.toThrow(
      /does not serve TLS/,
    );
    expect(() => root({ cert })).toThrow(/both a certificate and its key/);
    expect(() => root({ ca: "ca.pem" })).toThrow(/not PEM text/);
  });

  it("refuses calls once it is closed", async () => {
    const client = clientOf(server);
    client.close();

    await expect(client.get("/")).rejects.toMatchObject({
      kind: "cancelled",
      message: "The client is closed.",
    });
  });
});

describe("when the connection breaks", () => {
  it("a commit whose reply was lost is sent again, and applied once", async () => {
    const relay = await startRelay(server);
    const { key } = await direct.create("/counter");
    relay.cutsAt = (bytes) => relay.cuts === 0 && bytes.includes(key);

    await clientOf(relay.address).update("/counter", { increment: { count: 1 } });
    expect(relay.cuts).toBe(1);
    expect((await direct.get("/counter")).properties).toEqual({ count: 1 });
  });

  it("a commit that may have been applied says so, although later attempts never connected", async () => {
    const relay = await startRelay(server);
    relay.cutsAt = (bytes) => {
      if (bytes.includes("/uncertain")) relay.mode = "down";
      return relay.mode === "down";
    };

    await expect(clientOf(relay.address).create("/uncertain")).rejects.toMatchObject({
      reason: "CONNECTION_LOST",
    });
  });

  it("an upload is not repeated", async () => {
    const relay = await startRelay(server);
    relay.cutsAt = (bytes) => relay.cuts === 0 && bytes.includes("/log");

    const upload = clientOf(relay.address).write("/log", "line\n", { append: true });
    await expect(upload).rejects.toMatchObject({ reason: "CONNECTION_LOST" });
    expect(String(await direct.readBytes("/log"))).toBe("line\n");
  });

  it("a download goes on from the byte that it had reached", async () => {
    const relay = await startRelay(server);
    cutAfter(relay, 1_500_000);

    const bytes = await clientOf(relay.address).readBytes("/docs/big.bin", { offset: 10, length: 2_900_000 });
    expect(relay.cuts).toBe(1);
    expect(bytes.equals(big.subarray(10, 2_900_010))).toBe(true);
  });

  it("a download does not join two versions of a file", async () => {
    const relay = await startRelay(server);
    cutAfter(relay, 1_500_000, () => writeFileSync(join(root, "changing.bin"), randomBytes(3_000_001)));

    await expect(clientOf(relay.address).readBytes("/docs/changing.bin")).rejects.toMatchObject({
      kind: "conflict",
    });
  });

  it("a watch reconnects, and hears what it missed once", async () => {
    const relay = await startRelay(server);
    const errors: string[] = [];
    await direct.create("/watched");
    const events = clientOf(relay.address).watch("/watched", {
      onDisconnect: ({ kind }) => errors.push(kind),
    });
    const next = async () => (await events.next()).value;

    expect(await next()).toMatchObject({ type: "ready", path: "/watched" });
    await direct.create("/watched/before");
    expect(await next()).toMatchObject({ type: "created", path: "/watched/before" });

    relay.mode = "down";
    relay.cut();
    const resumed = next();
    await direct.move("/watched/before", "/watched/after");
    await expect.poll(() => errors).toEqual(["unavailable"]);
    relay.mode = "open";

    expect(await resumed).toMatchObject({ type: "ready" });
    expect(await next()).toMatchObject({ type: "moved", from: "/watched/before", path: "/watched/after" });
  });
});

describe("a watch", () => {
  it("throws if it cannot start", async () => {
    await expect(collect(clientOf(await vacantAddress()).watch("/"))).rejects.toMatchObject({
      reason: "NO_GATEWAY",
    });
  });

  it.each(["signal", "client"])("ends without an error when its %s says so", async (how) => {
    const client = clientOf(server);
    const controller = new AbortController();
    const events = client.watch("/", { depth: 0, signal: controller.signal });
    await events.next();

    const waiting = events.next();
    if (how === "signal") controller.abort();
    else client.close();
    expect(await waiting).toEqual({ done: true, value: undefined });
  });
});
