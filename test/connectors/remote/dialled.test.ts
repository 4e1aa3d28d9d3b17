import { execFileSync } from "node:child_process";
import { buffer } from "node:stream/consumers";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Binary, defineConnector, GraftwayError, Path } from "../../../connectors/sdk/index.js";
import { ConnectorServiceService } from "../../../proto/gen/graftway/v1/connector_service.js";
import { closing, dial, serve, signal, throughRemote } from "./served.js";

const EVERYTHING = { path: Path.root, depth: Infinity };

const scripted = (methods) =>
  closing(
    throughRemote(
      defineConnector({ name: "scripted", open: () => ({ get: () => ({}), list: () => [], ...methods }) }),
    ),
  );

function upload(...texts) {
  async function* open() {
    for (const text of texts) yield Buffer.from(text);
  }
  return new Binary({ open });
}
const create = (properties) => ({ op: "create", path: Path.of("a"), mixins: [], properties });

describe("the contract on the wire", () => {
  it("offers just the plugin's capabilities", async () => {
    const connector = await scripted({ watch: () => undefined, watchesOnDemand: true });
    expect(Object.keys(connector).sort()).toEqual(["close", "get", "list", "watch", "watchesOnDemand"]);
    expect(connector.watchesOnDemand).toBe(true);
  });

  it("keeps a document's ttl and queryable", async () => {
    const connector = await scripted({ get: () => ({ ttl: Infinity, queryable: false }) });
    expect(await connector.get(Path.root, signal())).toMatchObject({ ttl: Infinity, queryable: false });
  });

  it("keeps an error's kind, reason and metadata", async () => {
    const error = new GraftwayError("exhausted", "Over the quota.", {
      reason: "QUOTA",
      metadata: { left: "0" },
    });
    const connector = await scripted({ get: () => Promise.reject(error) });
    await expect(connector.get(Path.root, signal())).rejects.toMatchObject({
      kind: "exhausted",
      reason: "QUOTA",
      metadata: { left: "0" },
    });
  });

  it("passes an abort on to the plugin", async () => {
    const signals = [];
    const connector = await scripted({ get: (_, given) => new Promise(() => signals.push(given)) });
    const controller = new AbortController();
    const call = connector.get(Path.root, controller.signal);
    await expect.poll(() => signals.length).toBe(1);

    controller.abort();
    await expect(call).rejects.toMatchObject({ kind: "cancelled" });
    await expect.poll(() => signals[0].aborted).toBe(true);
  });

  it("gives uploads in any order, at once, after a half-read one, and from inside a list", async () => {
    let read;
    const connector = await scripted({
      async write([{ properties }]) {
        for await (const chunk of properties.half.bytes()) if (chunk) break;
        const binaries = [properties.b, properties.a, properties.list[0]];
        read = await Promise.all(binaries.map(async (binary) => String(await buffer(binary.bytes()))));
      },
    });
    const properties = {
      a: upload("a", "1"),
      b: upload("b", "2"),
      half: upload("x", "y"),
      unread: upload("z"),
      list: [upload("c")],
    };

    await connector.write([create(properties)], signal());
    expect(read).toEqual(["b2", "a1", "c"]);
  });

  it("stops an endless upload with the error of a plugin that turns it down half way", async () => {
    const connector = await scripted({
      async write([{ properties }]) {
        for await (const chunk of properties.a.bytes())
          throw new GraftwayError("exhausted", `No room for ${chunk.length}.`);
      },
    });
    async function* open() {
      while (true) yield Buffer.alloc(1000);
    }
    await expect(connector.write([create({ a: new Binary({ open }) })], signal())).rejects.toThrow(
      "No room for 1000.",
    );
  });

  it("reads a plugin's bytes no faster than they are taken, and lets go when the reader does", async () => {
    let made = 0;
    let isReleased = false;
    const connector = await scripted({
      async *read() {
        try {
          for (; made < 1000; made++) yield Buffer.alloc(2 ** 20);
        } finally {
          isReleased = true;
        }
      },
    });

    for await (const chunk of await connector.read(Path.root, "a", { offset: 0 }, signal())) {
      for (let i = 0; i < 100; i++) await connector.get(Path.root, signal());
      if (chunk) break;
    }
    await expect.poll(() => isReleased).toBe(true);
    expect(made).toBeLessThan(30);
  });

  it("puts one reset in the place of more changes than can wait", async () => {
    const connector = await scripted({
      watch(_, listener) {
        for (let i = 0; i <= 10_000; i++) listener.change({ type: "created", path: Path.of(`n${i}`) });
      },
    });
    const changes = [];
    await connector.watch(
      EVERYTHING,
      { change: ({ type, path }) => changes.push(`${type} ${path}`), fail() {} },
      signal(),
    );
    await expect.poll(() => changes).toEqual(["reset /"]);
  });

  it("carries every part of a search, and runs it only when it is read", async () => {
    const field = { kind: "property", names: ["address", "city"] };
    const filters = [
      { kind: "not", filter: { kind: "compare", field, operator: "<>", value: 2n ** 63n - 1n } },
      {
        kind: "or",
        filters: [
          { kind: "in", field: { kind: "name" }, values: ["a", null] },
          { kind: "exists", field },
        ],
      },
      { kind: "like", field, pattern: "O%" },
      { kind: "type", types: ["nt:file"] },
      { kind: "text", expression: "fjord" },
    ];
    const order = [{ field, descending: true, nullsFirst: false }];
    const request = {
      scope: { path: Path.root, depth: 1 },
      filter: { kind: "and", filters },
      columns: [],
      order,
      limit: 0,
    };
    const matches = vi.fn(() => [{ path: Path.of("a"), document: {}, score: 0.5 }].values());
    const search = vi.fn(() => ({
      exact: true,
      description: "a scan",
      matches: { [Symbol.iterator]: matches },
    }));

    const result = await (await scripted({ search })).search(request, signal());
    expect(result).toMatchObject({ exact: true, ordered: false, description: "a scan" });
    expect(search.mock.calls[0][0]).toEqual(request);
    expect(matches).not.toHaveBeenCalled();

    const found = [];
    for await (const { path, score } of result.matches) found.push([String(path), score]);
    expect(found).toEqual([["/a", 0.5]]);
  });
});

describe("a plugin written on bare stubs", () => {
  async function bare(handlers, contractVersion = 1) {
    const server = new Server();
    const opened = {
      name: "bare",
      contractVersion,
      capabilities: ["read", "future"],
      watchesOnDemand: false,
    };
    server.addService(ConnectorServiceService, { open: (_, respond) => respond(null, opened), ...handlers });
    onTestFinished(() => server.forceShutdown());

    const port = await new Promise((resolve) =>
      server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
    );
    return dial({ address: `127.0.0.1:${port}` });
  }

  it.each([
    [status.INVALID_ARGUMENT, "invalid"],
    [status.UNIMPLEMENTED, "refused"],
    [status.UNKNOWN, "unavailable"],
  ])("needs only a status code: %i is %s", async (code, kind) => {
    const connector = await bare({ get: (_, respond) => respond({ code, details: "No." }) });
    await expect(connector.get(Path.root, signal())).rejects.toMatchObject({
      kind,
      message: expect.stringContaining("No."),
    });
  });

  it("is at fault if its bytes end without the marker", async () => {
    const connector = await bare({
      read: (call) => call.write({ part: { $case: "data", value: Buffer.from("half") } }, () => call.end()),
    });
    const bytes = await connector.read(Path.root, "a", { offset: 0 }, signal());
    await expect(buffer(bytes)).rejects.toMatchObject({ kind: "internal", reason: "CONNECTOR_FAULT" });
  });

  it("is at fault for a malformed value, which is not the client's mistake", async () => {
    const properties = new Map([["price", { kind: { $case: "decimalValue", value: "cheap" } }]]);
    const document = { type: "", mixins: [], properties, id: "", parentId: "", version: "" };
    const connector = await bare({ get: (_, respond) => respond(null, { document }) });
    await expect(connector.get(Path.root, signal())).rejects.toMatchObject({
      kind: "internal",
      message: expect.stringContaining('"price"'),
    });
  });

  it("is refused if it keeps a newer contract", async () => {
    await expect(bare({}, 2)).rejects.toThrow(/version 2 of the connector contract.*Upgrade/);
  });
});

describe("opening", () => {
  it("happens again by itself after the plugin was restarted at its address", async () => {
    const first = await serve();
    const connector = await dial({ address: first.address, options: { seed: { title: "Seeded" } } });
    const fail = vi.fn();
    await connector.watch(EVERYTHING, { change() {}, fail }, signal());

    await first.close();
    await expect(connector.get(Path.root, signal())).rejects.toMatchObject({ kind: "unavailable" });
    await expect.poll(() => fail.mock.calls[0]?.[0].kind).toBe("unavailable");

    await serve({ listen: first.address });
    await expect
      .poll(async () => (await connector.get(Path.root, signal())).properties)
      .toEqual({ title: "Seeded" });
  });

  it("names a wrong option of the plugin, and works once it is right", async () => {
    const { address } = await serve();
    await expect(dial({ address, options: { maxSize: "many" } })).rejects.toThrow(
      /plugin memory are wrong.*maxSize/s,
    );
    expect(await (await dial({ address })).get(Path.root, signal())).toBeDefined();
  });

  it("shares a plugin between gateways only if their options agree", async () => {
    const { address } = await serve();
    await Promise.all([dial({ address }), dial({ address })]);
    await expect(dial({ address, options: { maxSize: 9999 } })).rejects.toThrow("is open with other options");
  });

  it("lets no gateway choose the options of a plugin that has its own", async () => {
    const { address } = await serve({ options: {} });
    await expect(dial({ address, options: { seed: "secrets.yaml" } })).rejects.toThrow("has its own options");
  });

  it.each([
    [{}, 'exactly one of "command"'],
    [{ command: ["a"], address: "127.0.0.1:1" }, 'exactly one of "command"'],
    [{ command: "python3 plugin.py" }, "as a list"],
    [{ command: ["a"], token: "t" }, 'does not go with "command"'],
    [{ address: "http://127.0.0.1:1" }, "Write HOST:PORT"],
    [{ address: "127.0.0.1:1", tls: { ca: "missing.pem" } }, "tls.ca cannot be read"],
  ])("turns down the options %j", async (options, message) => {
    await expect(dial(options)).rejects.toThrow(message);
  });
});

it("loads no gRPC when graftway/connector is imported", () => {
  const script = `
    import { createRequire } from "node:module";
    const { serveConnector } = await import("graftway/connector");
    const loaded = Object.keys(createRequire(import.meta.url).cache);
    console.log(typeof serveConnector, loaded.some((file) => file.includes("grpc")));`;
  expect(execFileSync(process.execPath, ["--input-type=module", "-e", script], { encoding: "utf8" })).toBe(
    "function false\n",
  );
});
