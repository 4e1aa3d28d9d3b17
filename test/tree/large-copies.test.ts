import { describe, expect, it } from "vitest";
import { reference } from "../../model/scalar.js";
import { gatewayWithRule } from "../support/internals.js";
import {
  gate,
  kindOf,
  memory,
  names,
  open,
  outcome,
  propertiesAt,
  text,
  watching,
} from "../support/setup.js";

// A copy of over 1,000 nodes into the own tree is built in a draft.
const COUNT = 550;
const LAST = `c${COUNT - 1}`;
const NAMES = Array.from({ length: COUNT }, (_, i) => `c${i}`);
const SEED = { big: Object.fromEntries(NAMES.map((name, n) => [name, { n, inner: { n: 0 } }])) };
const copy = (path, to, more = {}) => ({ op: "copy", path, to, ...more });

async function withOwnBig(client) {
  await client.commit([copy("/m/big", "/big")]);
  return client;
}
const start = async () => withOwnBig((await open({ m: memory(SEED) })).client);

describe.each(["/m/big", "/big"])("a large copy of %s", (from) => {
  it("lets others commit while it is judged, and shows only when it is whole", async () => {
    const [isJudging, mayGoOn] = [gate(), gate()];
    const rule = {
      async check(effects) {
        if (!effects.some(({ to }) => String(to.path) === `/new/copy/${LAST}`)) return;
        isJudging.release();
        await mayGoOn.passed;
      },
    };
    const { client } = await gatewayWithRule(rule, {
      sources: { m: memory(SEED) },
      projections: [{ source: "m" }],
    });
    await withOwnBig(client);

    const copying = client.commit([copy(from, "/new/copy", { parents: true })]);
    await isJudging.passed;
    await client.create("/meanwhile");
    expect(await kindOf(client.get("/new"))).toBe("not-found");
    mayGoOn.release();

    const { path, key, etag } = await client.get((await copying)[0].path);
    expect(await copying).toEqual([{ path, key, etag }]);
    expect(await names(client, "/new/copy")).toEqual(NAMES);
    expect(await names(client, `/new/copy/${LAST}`)).toEqual(["inner"]);
  });

  it("tells watchers of every node, where it lands and before what follows", async () => {
    const client = await start();
    const [whole, one] = [await watching(client, "/"), await watching(client, `/a/${LAST}/inner`)];

    await client.commit([
      copy(from, "/a"),
      { op: "move", path: "/a", to: "/b" },
      copy(from, "/big", { sibling: true }),
    ]);
    const created = (top) =>
      ["", ...NAMES.flatMap((name) => [`/${name}`, `/${name}/inner`])].map((it) => `created ${top}${it}`);
    await whole.hears([...created("/a"), "moved /a /b", ...created("/big[2]")]);
    await one.hears([`created /a/${LAST}/inner`, `removed /a/${LAST}/inner`]);
  });

  it("is all or nothing with the other operations, and is applied once for its request id", async () => {
    const client = await start();
    expect(await kindOf(client.commit([copy(from, "/a", { etag: "old" })]))).toBe("conflict");
    expect(await kindOf(client.commit([copy(from, "/big")]))).toBe("already-exists");
    expect(await kindOf(client.commit([copy(from, "/no/a")]))).toBe("not-found");
    expect(await kindOf(client.commit([copy(from, "/a"), { op: "remove", path: "/no" }]))).toBe("not-found");
    expect((await names(client, "/")).sort()).toEqual(["big", "m"]);

    const operations = [
      { op: "create", path: "/p" },
      copy(from, "/p/big"),
      copy(from, "/big", { sibling: true }),
      { op: "update", path: "/p/big/c1", set: { n: "changed" } },
      { op: "move", path: "/p/big", to: "/p/moved" },
    ];
    const written = await client.commit(operations, { requestId: "once" });
    expect(written.map(({ path }) => path)).toEqual(["/p", "/p/big", "/big[2]", "/p/big/c1", "/p/moved"]);
    expect(await client.commit(operations, { requestId: "once" })).toEqual(written);
    expect(await propertiesAt(client, "/p/moved/c1")).toEqual({ n: "changed" });
    expect(await propertiesAt(client, "/big[2]/c1")).toEqual({ n: 1 });
    expect(await kindOf(client.get("/big[3]"))).toBe("not-found");
  });
});

describe("a large copy", () => {
  it("is held to a schema as the whole commit leaves it", async () => {
    const client = await start();
    await client.create("/bound");
    await client.schemas.bind("/bound", { properties: { n: { maximum: COUNT - 2 } } });
    const copied = copy("/big", "/bound/a");
    const last = `/bound/a/${LAST}`;

    expect(await outcome(client.commit([copied]))).toContain(`${last} does not meet`);
    expect(await outcome(client.commit([copied, { op: "create", path: "/other" }]))).toContain(
      `${last} does not meet`,
    );
    await client.commit([copied, { op: "update", path: last, set: { n: 0 } }]);
    expect(await propertiesAt(client, last)).toEqual({ n: 0 });
  });

  it("is refused by a parent that protects its name, though the same commit makes that parent", async () => {
    const client = await start();
    await client.types.register("[Safe] + kept (nt:base) = nt:unstructured protected");
    const operations = [{ op: "create", path: "/safe", type: "Safe" }, copy("/big", "/safe/kept")];
    expect(await outcome(client.commit(operations))).toContain("protects it");
  });

  it("keeps bytes, points inner references at the copies, and leaves outer ones", async () => {
    const client = await start();
    const [outer, inner] = [await client.create("/outer"), await client.get(`/big/${LAST}`)];
    const set = { to: [reference(outer.key), reference(inner.key)] };
    await client.commit(NAMES.map((name) => ({ op: "update", path: `/big/${name}`, set })));
    await client.create("/big/file", { "jcr:data": Buffer.alloc(100_000, "a") });

    await client.commit([copy("/big", "/a")]);
    await client.remove("/big", { recursive: true });
    const { key } = await client.get(`/a/${LAST}`);
    expect((await propertiesAt(client, "/a/c0")).to).toEqual([reference(outer.key), reference(key)]);
    expect(await text(client, "/a/file")).toHaveLength(100_000);
    expect(await kindOf(client.remove("/outer"))).toBe("refused");
  });
});
