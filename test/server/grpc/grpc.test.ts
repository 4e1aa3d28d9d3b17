import { once } from "node:events";
import fs from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { status } from "@grpc/grpc-js";
import { protoPath as healthProto } from "grpc-health-check";
import { describe, expect, it } from "vitest";
import { Binary } from "../../../model/binary.js";
import { serve } from "../../support/serving.js";
import {
  all,
  files,
  folderWith,
  gate,
  memory,
  open,
  plugin,
  propertiesAt,
  text,
} from "../../support/setup.js";
import { stubOf } from "../../support/stubs.js";

const MIB = 2 ** 20;
const codeOf = (call) =>
  call.then(
    () => status.OK,
    ({ code }) => code,
  );
const quiet = (stream) => stream.on("error", () => undefined);
const streaming = (read) =>
  plugin({ get: () => ({ properties: { "jcr:data": new Binary({ size: 1024 * MIB }) } }), read });

describe("a default client", () => {
  it("lists 100 documents of 100 KB in pages that fit", async () => {
    const seed = Object.fromEntries(
      Array.from({ length: 100 }, (_, i) => [`n${i}`, { text: "x".repeat(100_000) }]),
    );
    const { call } = stubOf((await open({ m: memory(seed) })).address);

    const listed = [];
    let pageToken = "";
    do {
      const page = await call("listChildren", { path: "/m", pageToken });
      listed.push(...page.nodes.filter(({ properties }) => properties.text).map(({ name }) => name));
      pageToken = page.nextPageToken;
    } while (pageToken);
    expect(listed).toEqual(Object.keys(seed));

    const { results } = await call("batchGetNodes", {
      nodes: listed.map((name) => ({ path: `/m/${name}` })),
    });
    expect(
      results.filter(({ node }) => node.properties?.text ?? node.omittedProperties.includes("text")),
    ).toHaveLength(100);
  });

  it("gets a node of 6 MB without its largest property, which it can stream", async () => {
    const { address } = await open({ m: memory({ big: { text: "x".repeat(6_000_000), small: "s" } }) });
    const { stub, call } = stubOf(address);

    const trimmed = { omittedProperties: ["text"], properties: { small: { stringValue: "s" } } };
    expect((await call("getNode", { path: "/m/big" })).node).toMatchObject(trimmed);
    expect((await call("listChildren", { path: "/m" })).nodes).toMatchObject([trimmed]);
    const chunks = await all(stub.readBinary({ path: "/m/big", property: "text" }));
    expect(Buffer.concat(chunks.map(({ data }) => data))).toHaveLength(6_000_000);
  });

  it("gets the status that fits each bad request", async () => {
    const { call } = stubOf((await open()).address);

    expect(await codeOf(call("getNode", {}))).toBe(status.INVALID_ARGUMENT);
    expect(await codeOf(call("getNode", { path: "/", maxAge: { seconds: -1 } }))).toBe(
      status.INVALID_ARGUMENT,
    );
    expect(await codeOf(call("listChildren", { path: "/", pageSize: -1 }))).toBe(status.INVALID_ARGUMENT);
    expect(await codeOf(call("commit", { operations: [{}] }))).toBe(status.INVALID_ARGUMENT);
    expect(await codeOf(call("getNode", { path: "/", workspace: "none" }))).toBe(status.NOT_FOUND);
    expect(await codeOf(call("batchGetNodes", { nodes: Array(1001).fill({ path: "/" }) }))).toBe(
      status.RESOURCE_EXHAUSTED,
    );
  });

  it.each([0, 2])("is refused if it sends %i messages to a method that takes one", async (count) => {
    const { stub } = stubOf((await open()).address);
    const { path, requestSerialize, responseDeserialize } = stub.getNode;
    const code = await new Promise((resolve) => {
      const call = stub.makeClientStreamRequest(path, requestSerialize, responseDeserialize, (error) =>
        resolve(error?.code),
      );
      for (let i = 0; i < count; i++) call.write({ path: "/" });
      call.end();
    });
    expect(code).toBe(status.UNIMPLEMENTED);
  });

  it("may send 100,000 items in a list, and is refused for a million before they are decoded", async () => {
    const { call } = stubOf((await open({}, { limits: { batchSize: 5 } })).address);
    const batchOf = (count, item) => call("batchGetNodes", { nodes: Array(count).fill(item) });

    await expect(batchOf(100_000, { path: "/a/b/c" })).rejects.toThrow("limits.batchSize");
    await expect(batchOf(1_000_000, {})).rejects.toThrow("RESOURCE_EXHAUSTED: The lists of a request");
  });

  it("stores an upload only after its finish message, and is told how many bytes it sent", async () => {
    const { client, address } = await open();
    const { stub } = stubOf(address);
    await client.write("/log", "old");
    const append = (...parts) =>
      new Promise((resolve) => {
        const stream = stub.writeBinary((error, reply) => resolve(error?.code ?? reply.size));
        for (const part of [{ header: { path: "/log", append: true } }, ...parts]) stream.write(part);
        stream.end();
      });

    expect(await append({ data: Buffer.from("lost") })).toBe(status.INVALID_ARGUMENT);
    expect(await append({ data: Buffer.from("!") }, { finish: {} })).toBe("1");
    expect(await text(client, "/log")).toBe("old!");
  });
});

it.each(["/a", "/m/a"])("keeps edge values exact at %s", async (path) => {
  const { client } = await open({ m: memory() });
  const properties = {
    max: 2n ** 63n - 1n,
    before: new Date(-500),
    zero: 0,
    no: false,
    empty: "",
    list: [],
    nothing: null,
  };

  await client.create(path, properties);
  expect(await propertiesAt(client, path)).toEqual(properties);
});

it("answers health checks, and lists its services by reflection", async () => {
  const { address } = await open();
  const health = stubOf(address, healthProto, "grpc.health.v1.Health");
  for (const service of ["", "graftway.v1.NodeService"]) {
    expect(await health.call("check", { service })).toEqual({ status: "SERVING" });
  }

  const reflection = dirname(createRequire(import.meta.url).resolve("@grpc/reflection/package.json"));
  const file = join(reflection, "build/proto/grpc/reflection/v1/reflection.proto");
  const stream = stubOf(address, file, "grpc.reflection.v1.ServerReflection").stub.serverReflectionInfo();
  stream.write({ listServices: "*" });
  stream.end({ fileContainingSymbol: "graftway.v1.NodeService" });

  const [services, files] = await all(stream);
  expect(services.listServicesResponse.service).toContainEqual({ name: "graftway.v1.FederationService" });
  expect(Buffer.concat(files.fileDescriptorResponse.fileDescriptorProto).includes("GetNodeRequest")).toBe(
    true,
  );
});

it("fails the rest of a batch once the names of omitted properties have filled its reply", async () => {
  const wide = Object.fromEntries(
    Array.from({ length: 100 }, (_, i) => [String(i).padEnd(20_000), "x".repeat(100)]),
  );
  const { client } = await open({ m: memory({ wide }) });
  const results = await client.getMany(Array(40).fill("/m/wide"), { whole: false });

  expect(results[30].omittedProperties).toHaveLength(100);
  expect(results[39]).toMatchObject({ kind: "exhausted" });
});

describe("a download", () => {
  it("that is paused stops reading its source, and one that is cancelled releases it", async () => {
    const state = { sent: 0, isReleased: false };
    async function* read() {
      try {
        for (; state.sent < 1024; state.sent++) yield Buffer.alloc(MIB);
      } finally {
        state.isReleased = true;
      }
    }
    const { stub } = stubOf((await open({ p: streaming(read) })).address);
    const stream = quiet(stub.readBinary({ path: "/p/a" }));
    await once(stream, "readable");

    for (let last = -1; last !== state.sent; await sleep(300)) last = state.sent;
    expect(state.sent).toBeLessThan(100);
    stream.cancel();
    await expect.poll(() => state.isReleased).toBe(true);
  });

  it("has no size where its source knows none", async () => {
    const get = () => ({ properties: { "jcr:data": new Binary({}) } });
    const { client } = await open({ p: plugin({ get, read: () => Buffer.from("bytes") }) });

    const download = await client.read("/p/a");
    expect([download.size, Buffer.concat(await all(download)).toString()]).toEqual([undefined, "bytes"]);
  });

  it("whose source fails halfway with a code of its own ends as UNAVAILABLE", async () => {
    async function* read() {
      yield Buffer.from("half");
      throw Object.assign(new Error("duplicate key"), { code: 11_000 });
    }
    const { stub } = stubOf((await open({ p: streaming(read) })).address);
    expect(await codeOf(all(stub.readBinary({ path: "/p/a" })))).toBe(status.UNAVAILABLE);
  });
});

it.runIf(process.platform === "linux")("returns its descriptors after 1,000 cancelled streams", async () => {
  const root = folderWith({ big: Buffer.alloc(32 * MIB) });
  const { address } = await open({ disk: files(root) });
  const { stub, call } = stubOf(address);
  const openFiles = () =>
    fs
      .readdirSync("/proc/self/fd")
      .filter(
        (fd) =>
          fs.existsSync(`/proc/self/fd/${fd}`) && fs.readlinkSync(`/proc/self/fd/${fd}`).startsWith(root),
      );

  async function openAndCancel(i) {
    const stream = quiet(
      i % 25 === 0 ? stub.readBinary({ path: "/disk/big" }) : stub.watch({ path: "/disk" }),
    );
    await once(stream, "readable");
    if (i === 0) expect(openFiles()).not.toEqual([]);
    stream.cancel();
  }
  for (let round = 0; round < 20; round++)
    await Promise.all(Array.from({ length: 50 }, (_, i) => openAndCancel(round * 50 + i)));

  await expect.poll(openFiles).toEqual([]);
  expect((await call("getNode", { path: "/disk/big" })).node.name).toBe("big");
});

describe("a shutdown", () => {
  it("ends watches at once, and lets a call under way finish", async () => {
    const [asked, hold] = [gate(), gate()];
    const get = async (path) => {
      if (path.isRoot) return {};
      asked.release();
      await hold.passed;
      return {};
    };
    const { address, gateway } = await open({ p: plugin({ get }) });
    const { stub, call } = stubOf(address);
    const [watch, reply] = [stub.watch({ path: "/" }), call("getNode", { path: "/p/a" })];
    await Promise.all([once(watch, "readable"), asked.passed]);

    const closed = gateway.close();
    expect(await codeOf(all(watch))).toBe(status.UNAVAILABLE);
    hold.release();
    expect((await reply).node.name).toBe("a");
    await closed;
  });

  it("cuts off a paused download when the grace period is over", async () => {
    const root = folderWith({ big: "" });
    fs.truncateSync(join(root, "big"), 1024 * MIB);
    const { gateway, address } = await open({ disk: files(root) });
    const download = quiet(stubOf(address).stub.readBinary({ path: "/disk/big" }));
    await once(download, "readable");
    const ended = new Promise((resolve) => download.on("status", ({ code }) => resolve(code)));

    await gateway.close();
    download.on("data", () => undefined);
    expect(await ended).toBeOneOf([status.UNAVAILABLE, status.CANCELLED, status.INTERNAL]);
  });

  it("by SIGTERM exits with 0, though a download is paused", async () => {
    const root = folderWith({ big: "" });
    fs.truncateSync(join(root, "big"), 1024 * MIB);
    const { address, stop } = await serve(["--store", folderWith(), "--mount", `/disk=${root}`]);
    const { stub } = stubOf(address);

    const [watch, download] = [
      quiet(stub.watch({ path: "/" })),
      quiet(stub.readBinary({ path: "/disk/big" })),
    ];
    await Promise.all([once(watch, "readable"), once(download, "readable")]);
    const ended = new Promise((resolve) => download.on("status", ({ code }) => resolve(code)));

    expect(await stop("SIGTERM")).toBe(0);
    download.on("data", () => undefined);
    expect(await ended).not.toBe(status.OK);
  });
});
