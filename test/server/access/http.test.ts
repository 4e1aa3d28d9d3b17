import { once } from "node:events";
import { connect, createServer } from "node:net";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { defineConnector } from "../../../connectors/sdk/index.js";
import { testGateway } from "../../support/gateway.js";
import { httpCall } from "./requests.js";

const broken = defineConnector({
  name: "broken",
  open() {
    throw new Error("no route to it");
  },
});
const CONFIG = {
  http: "127.0.0.1:0",
  allowedHosts: ["Graftway.example"],
  sources: { notes: { connector: "memory", writable: true }, broken: { connector: broken } },
  projections: [{ source: "notes" }, { source: "broken" }],
};

let served;
beforeAll(async () => void (served = await testGateway(CONFIG)));
afterAll(() => served.close());

const call = (path, options) => httpCall(served.gateway.httpAddress, path, options);

/** A port that this test holds, just above one that is free. */
async function takenPort() {
  while (true) {
    const holder = createServer().listen(0, "127.0.0.1");
    await once(holder, "listening");
    onTestFinished(() => void holder.close());

    const { port } = holder.address();
    const below = createServer().listen(port - 1, "127.0.0.1");
    const isFree = await once(below, "listening").then(Boolean, () => false);
    await once(below.close(), "close");
    if (isFree) return { port, release: () => once(holder.close(), "close") };
  }
}

describe("the HTTP port", () => {
  it("is alive and ready while a source is down", async () => {
    await expect(served.client.get("/broken")).rejects.toMatchObject({ kind: "unavailable" });

    expect(await call("/healthz")).toMatchObject({ status: 200, body: "alive\n" });
    expect(await call("/readyz")).toMatchObject({ status: 200, body: "ready\n" });
    expect(await call("/readyz", { method: "HEAD" })).toMatchObject({ status: 200, body: "" });
  });

  it("answers a wrong path or method in JSON, with the request id", async () => {
    const { status, body, headers } = await call("//nothing/%zz", { headers: { "x-request-id": "trace-7" } });

    expect([status, headers["x-request-id"]]).toEqual([404, "trace-7"]);
    expect(JSON.parse(body).error).toMatchObject({ kind: "not-found", metadata: { requestId: "trace-7" } });
    expect(await call("/metrics", { method: "POST" })).toMatchObject({
      status: 405,
      headers: { allow: "GET" },
    });
  });

  it("replaces a request id that is not plain and short", async () => {
    for (const id of ['a"b <c>', "x".repeat(129)]) {
      const { headers } = await call("/healthz", { headers: { "x-request-id": id } });
      expect(headers["x-request-id"]).toMatch(/^[\da-f]{12}-\w+$/);
    }
  });

  it.each([
    [{ host: "localhost:9" }, 200],
    [{ host: "[::1]:9" }, 200],
    [{ host: "graftway.EXAMPLE" }, 200],
    [{ host: "other.example" }, 403],
    [{ host: "localhost.other.example" }, 403],
    [{ host: "127.0.0.1.other.example" }, 403],
    [{ host: "other.example@localhost" }, 403],
    [{ host: "localhost:9", origin: "http://localhost:9" }, 200],
    [{ host: "localhost:9", origin: "https://graftway.example" }, 200],
    [{ host: "localhost:9", origin: "https://graftway.example:8443" }, 403],
    [{ host: "localhost:9", origin: "http://localhost:3000" }, 403],
    [{ host: "localhost:9", origin: "https://other.example" }, 403],
    [{ host: "localhost:9", origin: "null" }, 403],
  ])("answers the headers %j with %i", async (headers, status) => {
    expect((await call("/metrics", { headers })).status).toBe(status);
  });

  it("is one port above gRPC by default, and gives way if that is taken", async () => {
    const { port, release } = await takenPort();
    const config = { listen: `127.0.0.1:${port - 1}`, http: undefined };

    const crowded = await testGateway(config);
    expect((await crowded.client.get("/")).path).toBe("/");
    expect(crowded.gateway.httpAddress).toBeUndefined();
    expect(crowded.logs).toContainEqual(
      expect.objectContaining({ level: 40, msg: expect.stringContaining("in use") }),
    );
    await crowded.close();

    await expect(testGateway({ ...config, http: `127.0.0.1:${port}` })).rejects.toThrow("it is in use");

    await release();
    const roomy = await testGateway(config);
    onTestFinished(() => roomy.close());
    expect(roomy.gateway.httpAddress).toBe(`127.0.0.1:${port}`);
  });

  it("closes a connection that never asked for anything when it stops", async () => {
    const other = await testGateway({ http: undefined });
    const [host, port] = other.gateway.httpAddress.split(":");
    const silent = connect(Number(port), host).resume();
    await once(silent, "connect");
    await httpCall(other.gateway.httpAddress, "/healthz");

    await Promise.all([other.close(), once(silent, "close")]);
    await expect(httpCall(other.gateway.httpAddress, "/healthz")).rejects.toThrow("ECONNREFUSED");
  });
});

describe("metrics", () => {
  async function scrape() {
    const lines = (await call("/metrics")).body.split("\n").filter((line) => /^\w/.test(line));
    return Object.fromEntries(
      lines.map((line) => line.split(/ (?=\S+$)/)).map(([name, n]) => [name, Number(n)]),
    );
  }

  it("count calls, their time, the cache, the sources and the watchers", async () => {
    await served.client.create("/notes/a");
    await served.client.get("/notes/a");
    await served.client.get("/broken").catch(() => undefined);
    const before = await scrape();

    for (let i = 0; i < 3; i++) await served.client.get("/notes/a");
    await served.client.get("/notes/none").catch(() => undefined);
    const stop = new AbortController();
    await served.client.watch("/notes", { signal: stop.signal })[Symbol.asyncIterator]().next();
    const after = await scrape();
    stop.abort();

    const rise = (name) => after[name] - (before[name] ?? 0);
    expect(rise('graftway_calls_total{method="GetNode",outcome="ok"}')).toBe(3);
    expect(rise('graftway_calls_total{method="GetNode",outcome="not-found"}')).toBe(1);
    expect(rise('graftway_call_duration_seconds_count{method="GetNode"}')).toBe(4);
    expect(rise('graftway_call_duration_seconds_bucket{le="+Inf",method="GetNode"}')).toBe(4);
    expect(rise('graftway_cache_hits_total{source="notes"}')).toBeGreaterThanOrEqual(3);
    expect(after['graftway_cache_bytes{source="notes"}']).toBeGreaterThan(0);
    expect(after.process_resident_memory_bytes).toBeGreaterThan(0);
    expect(after).toMatchObject({
      'graftway_calls_in_flight{method="Watch"}': 1,
      'graftway_source_up{source="notes"}': 1,
      'graftway_source_up{source="broken"}': 0,
      graftway_cache_max_bytes: 256 * 2 ** 20,
      graftway_store_up: 1,
      graftway_watchers: 1,
      graftway_watch_queue_length: 0,
      graftway_sequencer_queue_length: 0,
    });
    await expect.poll(async () => (await scrape()).graftway_watchers).toBe(0);
  });
});
