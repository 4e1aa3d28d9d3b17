import fc from "fast-check";
import { afterAll, expect, it } from "vitest";
import { reference, weakReference } from "../../../model/scalar.js";
import { runCli } from "../../support/cli.js";
import { testGateway } from "../../support/gateway.js";
import { all, kindOf, outcome } from "../../support/setup.js";

const gateway = await testGateway({
  sources: { scratch: { connector: "memory", writable: true } },
  projections: [{ source: "scratch" }],
});
const { client } = gateway;
afterAll(() => gateway.close());

let count = 0;
const fresh = () => `/n${++count}`;
const make = (path, properties = {}) => client.create(path, properties, { parents: true });
const removal = (path) => ({ op: "remove", path, recursive: true });
const pathsOf = async (target, options = {}) =>
  (await all(client.referrers(target, options))).map((it) => it.path);

it("refuses a strong reference to anything but an existing node of the own tree", async () => {
  const [own, mounted] = [await make(fresh()), await make("/scratch/a")];
  for (const key of [
    "local:nothing",
    "local:",
    "nonsense",
    mounted.key,
    `local:${own.path}`,
    own.key.replace(":", ":\\"),
  ]) {
    const creating = make(fresh(), { deep: [{ to: reference(key) }] });
    await expect(creating).rejects.toMatchObject({ kind: "invalid", reason: "DANGLING_REFERENCE" });
  }
  expect(await kindOf(make(fresh(), { to: weakReference("local:nothing") }))).toBe("ok");
});

it("lets a mounted source store a strong reference, which holds nothing", async () => {
  const target = await make(fresh());
  await make("/scratch/b", { to: reference(target.key) });
  expect(await kindOf(client.remove(target.path))).toBe("ok");
});

it("keeps a referenced node and its ancestors, through moves, until the reference goes", async () => {
  const top = fresh();
  const target = await make(`${top}/a/b`);
  const holder = await make(fresh(), { deep: { list: [reference(target.key)] } });

  expect(await outcome(client.commit([removal(top)]))).toContain(
    `refused: ${top}/a/b cannot be removed: "deep" of ${holder.path} refers to it.`,
  );
  const moved = await client.move(`${top}/a`, fresh());
  expect(await kindOf(client.commit([removal(top)]))).toBe("ok");
  expect(await kindOf(client.commit([removal(moved.path)]))).toBe("refused");
  expect(
    await kindOf(client.commit([removal(moved.path), { op: "update", path: holder.path, unset: ["deep"] }])),
  ).toBe("ok");
});

it("refuses a reference to what the same commit removes", async () => {
  const target = await make(fresh());
  const refer = { op: "create", path: fresh(), properties: { to: reference(target.key) } };
  expect(await kindOf(client.commit([removal(target.path), refer]))).not.toBe("ok");
  expect(await kindOf(client.commit([refer, removal(target.path)]))).not.toBe("ok");
});

it("does not count the referrers in a large removed subtree, though they await their purge", async () => {
  const [top, target] = [fresh(), await make(fresh())];
  const properties = { to: reference(target.key) };
  await client.commit(
    Array.from({ length: 150 }, (_, i) => ({ op: "create", path: `${top}/${i}`, properties, parents: true })),
  );
  await client.commit([removal(top)]);

  expect(await pathsOf(target.path)).toEqual([]);
  expect(await kindOf(client.remove(target.path))).toBe("ok");
});

it("lists referrers in pages, strong before weak, and of a node in any source", async () => {
  const [target, mounted] = [await make(fresh()), await make("/scratch/c")];
  const weak = await make(fresh(), { a: weakReference(target.key), b: [weakReference(mounted.key)] });
  const strong = [];
  for (let i = 0; i < 4; i++) strong.push((await make(fresh(), { to: reference(target.key) })).path);

  for (const pageSize of [1, 2, 4, 9])
    expect(await pathsOf(target.path, { pageSize })).toEqual([...strong, weak.path]);
  expect(await pathsOf({ key: target.key }, { strength: "strong" })).toEqual(strong);
  expect(await pathsOf(target.path, { strength: "weak" })).toEqual([weak.path]);

  const { json } = await runCli(["referrers", "/scratch/c", "--json"], { server: gateway.address });
  expect(json).toEqual([{ key: weak.key, path: weak.path, properties: ["b"], weak: true }]);
  expect(await kindOf(client.remove("/scratch/c"))).toBe("ok");
});

it("points the references inside a copied subtree at the copies", async () => {
  const [top, outside] = [fresh(), await make(fresh())];
  await make(`${top}/holder`);
  const inside = await make(`${top}/target`);
  await client.update(`${top}/holder`, { set: { to: [reference(inside.key), reference(outside.key)] } });

  const copy = await client.copy(top, fresh());
  const copied = await client.get(`${copy.path}/target`);
  expect((await client.get(`${copy.path}/holder`)).properties.to).toEqual([
    reference(copied.key),
    reference(outside.key),
  ]);
  expect(await kindOf(client.commit([removal(top)]))).toBe("ok");
});

it("refuses a removal exactly when a reference leads into it from outside", async () => {
  const NODES = ["/a", "/a/b", "/a/b/c", "/a/d", "/e", "/e/f"];
  const node = fc.constantFrom(...NODES);
  const property = fc.asyncProperty(
    fc.array(fc.tuple(node, node), { maxLength: 4 }),
    node,
    async (links, gone) => {
      const top = fresh();
      const written = await client.commit(
        NODES.map((path) => ({ op: "create", path: top + path, parents: true })),
      );
      const updates = links.map(([from, to]) => ({
        op: "update",
        path: top + from,
        addToList: { to: [reference(written[NODES.indexOf(to)].key)] },
      }));
      await client.commit(updates);

      const isHeld = links.some(([from, to]) => to.startsWith(gone) && !from.startsWith(gone));
      expect(await kindOf(client.commit([removal(top + gone)]))).toBe(isHeld ? "refused" : "ok");
    },
  );
  await fc.assert(property, { numRuns: 40 });
});
