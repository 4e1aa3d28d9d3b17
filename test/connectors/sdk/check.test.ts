import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { checkConnector } from "../../../connectors/sdk/check.js";
import { Binary, GraftwayError, Path } from "../../../connectors/sdk/index.js";

const LABEL = 'source "crm" (connector crm)';
const { signal } = new AbortController();
const path = Path.parse("/a");
const scope = { path, depth: 1 };

const checked = (methods) =>
  checkConnector({ get: () => undefined, list: () => undefined, ...methods }, LABEL);

async function all(items) {
  const found = [];
  for await (const item of items ?? []) found.push(item);
  return found;
}

const CALLS = {
  get: (connector) => connector.get(path, signal),
  list: (connector) => connector.list(path, { limit: 2, token: "t" }, signal),
  locate: (connector) => connector.locate("id", signal),
  getMany: (connector) => connector.getMany([path, path], signal),
  read: async (connector) => all(await connector.read(path, "jcr:data", { offset: 0, length: 3 }, signal)),
  write: (connector) => connector.write([{ op: "move", path, to: Path.parse("/b") }], signal),
  isAtomic: (connector) => connector.isAtomic([]),
  holds: (connector) => connector.holds(path, ["x", "y"]),
  watch: (connector) => connector.watch(scope, { change() {}, fail() {} }, signal),
  search: async (connector) => all((await connector.search({ scope }, signal))?.matches),
  close: (connector) => connector.close(),
};

const answering = (method, answer, others = {}) =>
  CALLS[method](checked({ ...others, [method]: () => answer }));

function throwing(method, error) {
  return CALLS[method](
    checked({
      [method]() {
        throw error;
      },
    }),
  ).catch((thrown) => thrown);
}

describe("a checked connector", () => {
  it("has exactly the capabilities of the plugin, and calls them on it", async () => {
    class Plugin {
      #title = "private";
      read = null;
      get() {
        return { properties: { title: this.#title } };
      }
      list() {}
      close() {}
    }
    const connector = checkConnector(new Plugin(), LABEL);

    expect(Object.keys(connector)).toEqual(["get", "list", "close"]);
    expect((await connector.get(path, signal)).properties).toEqual({ title: "private" });
  });

  it.each([
    [undefined, /What open returns must be an object, not undefined/],
    [{ get() {} }, /"list" must be a function/],
    [{ get() {}, list() {}, write: true }, /"write" must be a function, not a boolean/],
  ])("is not made from %j", (connector, says) => {
    expect(() => checkConnector(connector, LABEL)).toThrow(says);
  });

  it("fills in defaults, and takes null for absent", async () => {
    expect(await answering("get", { type: null, version: null, ttl: null })).toEqual({
      type: "nt:unstructured",
      mixins: [],
      properties: {},
    });
    for (const method of ["get", "list", "locate"]) expect(await answering(method, null)).toBeUndefined();
    expect(await answering("getMany", [null, {}])).toMatchObject([undefined, { properties: {} }]);
    expect(await answering("list", { children: [], next: null })).toEqual({ children: [] });
  });

  it("copies plain values, so that the plugin cannot change them later", async () => {
    const properties = { tags: ["a"], data: Buffer.from("hi"), skipped: undefined };
    const document = await answering("get", { properties });
    properties.tags.push("b");

    expect(document.properties).toStrictEqual({ tags: ["a"], data: new Binary({ data: Buffer.from("hi") }) });
  });

  it("keeps ids only if there is a locate", async () => {
    const ids = { id: "1", parentId: "0" };
    expect(await answering("get", ids)).toMatchObject({ id: undefined, parentId: undefined });
    expect(await answering("get", ids, { locate() {} })).toMatchObject(ids);
  });

  it("takes a child's name exactly, with or without its document", async () => {
    expect(await answering("list", ["a[2]", { name: "a", index: 2, properties: { x: 1 } }])).toMatchObject({
      children: [
        { name: "a[2]", index: 1 },
        { name: "a", index: 2, document: { properties: { x: 1 } } },
      ],
    });
  });

  it("takes paths as text, and paths and errors from another copy of the package", async () => {
    vi.resetModules();
    const other = await import("../../../connectors/sdk/index.js");
    expect(other.Path).not.toBe(Path);

    for (const answer of ["/x/photo[2][1]", other.Path.of("x", "photo[2]")]) {
      const located = await answering("locate", answer);
      expect(Object.getPrototypeOf(located)).toBe(Path.prototype);
      expect(located.names).toEqual(["x", "photo[2]"]);
    }
    expect(await throwing("write", new other.GraftwayError("conflict", "Changed."))).toMatchObject({
      kind: "conflict",
    });
  });

  it("gives each write a result, at the path asked for unless told otherwise", async () => {
    expect(`${(await answering("write", undefined))[0].path}`).toBe("/b");
    expect(`${(await answering("write", [{ path: "/b[2]" }]))[0].path}`).toBe("/b[2]");
  });

  it("says that a source holds only properties that were asked about", async () => {
    expect(await answering("holds", ["z", "y"])).toEqual(["y"]);
  });

  it.each([
    ["get", "text", /must be an object, not a string/],
    ["get", { title: "Emma" }, /no field "title": put its values under "properties"/],
    ["get", { properties: { f() {} } }, /"f" cannot be a value/],
    ["get", { properties: { when: new Date(NaN) } }, /"when" is not a valid date/],
    ["get", { properties: new Map() }, /plain object/],
    ["get", { version: 7 }, /"version" must be a string, not a number/],
    ["get", { mixins: "mix:title" }, /"mixins" must be an array/],
    ["get", { ttl: -1 }, /"ttl" must be 0 or more/],
    ["get", { ttl: NaN }, /"ttl" is NaN/],
    ["list", new Map([["a", 1]]).keys(), /"children" must be an array/],
    ["list", ["a/b"], /"a\/b" cannot be a name/],
    ["list", [".."], /cannot be a name/],
    ["list", [7], /A child must be a name/],
    ["list", [Promise.resolve("a")], /is an await missing/],
    ["list", [{ name: "a", index: 0 }], /index of "a"/],
    ["list", [{ name: "a", type: 1 }], /In the child "a": "type"/],
    ["list", ["a", { name: "a" }], /"a" is listed twice/],
    ["list", { children: [], next: "t" }, /repeats the token/],
    ["list", { children: [], next: 2 }, /"next" must be a string/],
    ["list", { children: [], cursor: "u" }, /no field "cursor"/],
    ["locate", "a/b", /must start with "\/"/],
    ["locate", "/a/../b", /must start with "\/"/],
    ["locate", "[key]", /must start with "\/"/],
    ["getMany", [{}], /1 results for 2 paths/],
    ["read", "abc", /must be a Uint8Array or a stream/],
    ["read", ["abc"], /A chunk must be a Uint8Array, not a string/],
    ["read", Buffer.from("abcd"), /more than the 3 bytes/],
    ["write", [], /0 results for 1 operations/],
    ["write", [{ document: 1 }], /A document must be an object/],
    ["isAtomic", "yes", /true or false/],
    ["holds", true, /must be an array/],
    ["search", {}, /"matches" must be/],
    ["search", { matches: [{ path: "/a/b" }] }, /A document must be an object/],
    ["search", { matches: [{ path: "/a", document: {} }] }, /outside the scope/],
    ["search", { matches: [{ path: "/secret/b", document: {} }] }, /outside the scope/],
  ])("blames the plugin when %s answers %j", async (method, answer, says) => {
    const error = await answering(method, answer).catch((thrown) => thrown);

    expect(error).toMatchObject({
      kind: "internal",
      reason: "CONNECTOR_FAULT",
      message: expect.stringMatching(says),
    });
    expect(error.message).toContain(`${LABEL} broke the connector contract in ${method}`);
  });

  it("meets any answer at all with a result or an error that names the plugin", async () => {
    const key = fc.constantFrom(
      "children",
      "next",
      "name",
      "properties",
      "path",
      "document",
      "matches",
      "id",
    );
    const answers = fc.anything({
      key,
      withBigInt: true,
      withDate: true,
      withMap: true,
      withTypedArray: true,
      withSparseArray: true,
    });

    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...Object.keys(CALLS)), answers, async (method, answer) => {
        const outcome = await answering(method, answer).then(
          () => "fine",
          (error) => `${error.kind} ${error.message}`,
        );
        expect(outcome).toMatch(/^fine$|^internal The source "crm"/);
      }),
      { numRuns: 500 },
    );
  });
});

describe("what a plugin throws", () => {
  it.each(Object.keys(CALLS))("in %s makes the source unavailable, without its secrets", async (method) => {
    const error = await throwing(method, new Error("no route to db://ada:hunter2@db/x"));

    expect(error).toMatchObject({
      kind: "unavailable",
      message: expect.stringContaining(`${LABEL} failed in ${method}`),
    });
    expect(error.message).toContain("no route to db://***@db/x");
    expect(error.cause).toBeUndefined();
  });

  it.each([
    ["a string", /: a string$/],
    [undefined, /: undefined$/],
    [Object.create(null), /gave no reason/],
    [{ code: "ECONNREFUSED", message: "" }, /ECONNREFUSED/],
    [new TypeError("fetch failed", { cause: new Error("bad port") }), /fetch failed \(bad port\)/],
    [new DOMException("its own timer ran out", "TimeoutError"), /its own timer/],
  ])("may be %o", async (thrown, says) => {
    expect(await throwing("get", thrown)).toMatchObject({
      kind: "unavailable",
      message: expect.stringMatching(says),
    });
  });

  it("keeps its kind and reason if it is a GraftwayError, but not its secrets", async () => {
    const error = await throwing(
      "write",
      new GraftwayError("refused", "Not on db://ada:hunter2@db.", { reason: "LOCKED" }),
    );
    expect(error).toMatchObject({ kind: "refused", reason: "LOCKED", message: "Not on db://***@db." });
  });

  it("is a cancellation, not an outage, once the call was aborted", async () => {
    const connector = checked({ get: () => Promise.reject(new Error("socket closed")) });
    await expect(connector.get(path, AbortSignal.abort())).rejects.toMatchObject({ kind: "cancelled" });
  });
});

describe("a checked stream", () => {
  const reading = (stream, stop = signal) =>
    checked({ read: () => stream }).read(path, "jcr:data", { offset: 0 }, stop);

  it("may be one buffer, a Node stream or a web stream", async () => {
    const data = Buffer.from("abc");
    for (const stream of [data, Readable.from([data]), new Blob([data]).stream()]) {
      expect(await buffer(await reading(stream))).toEqual(data);
    }
  });

  it("fails as unavailable if its source does, even before anyone reads it", async () => {
    const missing = createReadStream(new URL("no-such-file", import.meta.url));
    const stream = await reading(missing);
    await expect.poll(() => missing.destroyed).toBe(true);

    await expect(all(stream)).rejects.toMatchObject({
      kind: "unavailable",
      message: expect.stringContaining("ENOENT"),
    });
  });

  it("closes its source when the reader leaves, or aborts without reading", async () => {
    const [left, unread] = [Readable.from([Buffer.from("a"), Buffer.from("b")]), Readable.from([])];
    for await (const chunk of await reading(left)) if (chunk) break;

    const controller = new AbortController();
    await reading(unread, controller.signal);
    controller.abort();

    expect([left.destroyed, unread.destroyed]).toEqual([true, true]);
  });
});

describe("a checked watch", () => {
  async function watching() {
    const heard = [];
    const controller = new AbortController();
    let plugin;
    const host = {
      change: (change) => heard.push(JSON.stringify(change)),
      fail: (error) => heard.push(error.kind),
    };
    await checked({ watch: (_scope, listener) => (plugin = listener) }).watch(scope, host, controller.signal);
    return { heard, plugin, controller };
  }

  it("passes changes on until it is aborted", async () => {
    const { heard, plugin, controller } = await watching();
    plugin.change({ type: "moved", path: "/a/c", from: "/a/b" });
    controller.abort();
    plugin.change({ type: "removed", path: "/a/c" });
    plugin.fail(new Error("closed"));

    expect(heard).toEqual(['{"type":"moved","path":"/a/c","from":"/a/b"}']);
  });

  it.each([{ type: "moved", path: "/a" }, { type: "changed", path: "/a" }, { type: "created" }, null])(
    "fails once, and throws nothing at the plugin, on the change %j",
    async (change) => {
      const { heard, plugin } = await watching();
      plugin.change(change);
      plugin.change({ type: "created", path: "/a/b" });
      plugin.fail(new Error("again"));

      expect(heard).toEqual(["internal"]);
    },
  );

  it("fails as unavailable when the plugin says that it has ended", async () => {
    const { heard, plugin } = await watching();
    plugin.fail(new Error("socket closed"));
    expect(heard).toEqual(["unavailable"]);
  });
});
