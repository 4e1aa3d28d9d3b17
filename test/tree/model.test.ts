import { expect, it } from "vitest";
import { all, files, folderWith, kindOf, KINDS, memory, open, useMongo } from "../support/setup.js";

const mongo = useMongo();
const SEED = Number(process.env.SEED ?? 1);
const STEPS = Number(process.env.STEPS ?? 100);
const NAMES = ["a", "b", "c"];
const FOREVER = { cache: { ttl: "forever", negativeTtl: "forever" } };

/** The reference: plain nodes of `{ name, n, parent, children }`, and mounts by alias. */
class Model {
  root = { name: "", parent: undefined, children: [] };
  mounts = new Map([["/all", this.root]]);

  add(parent, name, n) {
    const node = { name, n, parent, children: [] };
    parent.children.push(node);
    return node;
  }

  detach(node) {
    node.parent.children.splice(node.parent.children.indexOf(node), 1);
  }

  subtree(node = this.root) {
    return [node, ...node.children.flatMap((child) => this.subtree(child))];
  }

  copyOf(node, parent, name = node.name) {
    const copy = { name, n: node.n, parent, children: [] };
    copy.children = node.children.map((child) => this.copyOf(child, copy));
    return copy;
  }

  indexOf(node) {
    return node.parent.children.filter(({ name }) => name === node.name).indexOf(node) + 1;
  }

  /** Every path at which a node shows. */
  pathsOf(node) {
    const own = [...this.mounts].filter(([, top]) => top === node).map(([alias]) => alias);
    if (!node.parent) return own;
    const step = this.indexOf(node) > 1 ? `${node.name}[${this.indexOf(node)}]` : node.name;
    return [...this.pathsOf(node.parent).map((path) => `${path}/${step}`), ...own];
  }

  holdsMount(node) {
    return this.subtree(node).some((inner) => [...this.mounts.values()].includes(inner));
  }
}

function randomOf(seed) {
  let state = seed * 7919;
  const below = (count) => (state = (state * 48_271) % 2_147_483_647) % count;
  return { below, pick: (items) => items[below(items.length)] };
}

/** Each step makes one random change in both, and gives the expected and the real outcome. */
function stepsOf(kind, client, model, { below, pick }) {
  const hasSiblings = kind === "local" || kind === "memory";
  const pathOf = (node) => pick(model.pathsOf(node));
  const targetOf = (node) => (below(3) === 0 ? client.get(pathOf(node)) : pathOf(node));
  // MongoDB has two levels, of which the documents change.
  const anyParent = () => pick(kind === "mongodb" ? model.root.children : model.subtree());
  const anyNode = () => pick(model.subtree().filter(({ n }) => n !== undefined));

  function anyPlace() {
    const [parent, name, sibling] = [anyParent(), pick(NAMES), hasSiblings && below(3) === 0];
    const isTaken = !sibling && parent.children.some((child) => child.name === name);
    return { parent, name, sibling, isTaken, to: `${pathOf(parent)}/${name}` };
  }

  async function attempt(refusal, call, change) {
    const result = await kindOf(call);
    if (!refusal) change();
    return [refusal || "ok", result];
  }

  function create() {
    const [{ parent, name, sibling, isTaken, to }, n] = [anyPlace(), below(100)];
    return attempt(isTaken && "already-exists", client.create(to, { n }, { sibling }), () =>
      model.add(parent, name, n),
    );
  }

  async function update(node) {
    const isCurrent = below(4) > 0;
    const etag = isCurrent ? (await client.get(pathOf(node))).etag : "old";
    const call = client.update(await targetOf(node), { increment: { n: 1 }, etag });
    return attempt(!isCurrent && "conflict", call, () => node.n++);
  }

  async function move(node) {
    const { parent, name, sibling, isTaken, to } = anyPlace();
    const isInside = model.subtree(node).includes(parent);
    const refusal = model.holdsMount(node) ? "refused" : isInside ? "invalid" : isTaken && "already-exists";
    return attempt(refusal, client.move(await targetOf(node), to, { sibling }), () => {
      model.detach(node);
      parent.children.push(Object.assign(node, { parent, name }));
    });
  }

  function copy(node) {
    const { parent, name, sibling, isTaken, to } = anyPlace();
    const call = client.copy(pathOf(node), to, { sibling, allowPartial: kind === "folder" });
    return attempt(isTaken && "already-exists", call, () =>
      parent.children.push(model.copyOf(node, parent, name)),
    );
  }

  async function remove(node) {
    const recursive = below(2) === 0;
    const isRefused = model.holdsMount(node) || (!recursive && node.children.length > 0);
    return attempt(isRefused && "refused", client.remove(await targetOf(node), { recursive }), () =>
      model.detach(node),
    );
  }

  function reorder(node) {
    const { children } = node.parent;
    // A projection follows its path, not its node.
    if (!hasSiblings || children.some((child) => model.holdsMount(child))) return update(node);
    const next = pick([undefined, ...children.filter((child) => child !== node)]);
    return attempt(
      false,
      client.reorder(pathOf(node), next && `${next.name}[${model.indexOf(next)}]`),
      () => {
        model.detach(node);
        children.splice(next ? children.indexOf(next) : children.length, 0, node);
      },
    );
  }

  function failingBatch(node) {
    const operations = [
      { op: "update", path: pathOf(node), increment: { n: 1 } },
      { op: "remove", path: `${pathOf(node)}/none` },
    ];
    return attempt("not-found", client.commit(operations), undefined);
  }

  function remount(node) {
    const alias = pick(["one", "two"]);
    const [path] = model.pathsOf(node);
    if (model.mounts.has(`/${alias}`)) {
      return attempt(false, client.federation.unmount(`/${alias}`), () => model.mounts.delete(`/${alias}`));
    }
    if (path.includes("[")) return create();
    const externalPath = path.replace("/all", kind === "local" ? "/all" : "/");
    return attempt(false, client.federation.mount(kind, { externalPath, alias }), () =>
      model.mounts.set(`/${alias}`, node),
    );
  }

  return async function step() {
    const node = anyNode();
    const growth = model.subtree().length < 12 ? [create, create, create, copy] : [remove];
    const action = node
      ? pick([...growth, update, move, move, remove, reorder, failingBatch, remount])
      : create;
    return [action.name, ...(await action(action === remount && below(2) ? node.parent : node))];
  };
}

/** Reads a node by path, key and listing, and the names that it lacks, so that all of it is cached for later. */
async function compare(client, model, node, path, isOrdered) {
  const [found, listed, named] = await Promise.all([
    client.get(path),
    all(client.list(path, { pageSize: 3 })),
    client.getMany(NAMES.map((name) => `${path}/${name}`)),
  ]);
  const byKey = await client.get(found);
  const order = (children) => (isOrdered ? children : children.sort());

  expect(
    {
      n: [found.properties.n, byKey.properties.n],
      oldestPath: byKey.path,
      children: order(listed.map(({ name, properties }) => [name, properties.n])),
      named: named.map((child) => child.kind ?? child.properties.n),
    },
    path,
  ).toEqual({
    n: [node.n, node.n],
    oldestPath: model.pathsOf(node)[0],
    children: order(node.children.map(({ name, n }) => [name, n])),
    named: NAMES.map((name) => node.children.find((child) => child.name === name)?.n ?? "not-found"),
  });
}

it.each(KINDS)("never reads anything stale through random commits, moves and mounts on %s", async (kind) => {
  const source = {
    memory: memory({}, FOREVER),
    folder: files(folderWith(), FOREVER),
    mongodb: mongo.database(FOREVER).source,
  }[kind];
  const { client } = await (source
    ? open({ [kind]: source }, { projections: [{ source: kind, alias: "all" }] })
    : open());
  const [model, random] = [new Model(), randomOf(SEED)];

  if (kind === "local") await client.create("/all");
  for (const name of kind === "mongodb" ? ["x", "y"] : []) {
    await client.create(`/all/${name}`);
    model.add(model.root, name, undefined);
  }

  const step = stepsOf(kind, client, model, random);
  for (let i = 0; i < STEPS; i++) {
    const [action, expected, result] = await step();
    expect(result, `step ${i}, ${action}`).toBe(expected);

    const isOrdered = kind === "local" || kind === "memory";
    await Promise.all(
      model
        .subtree()
        .map((node) => compare(client, model, node, random.pick(model.pathsOf(node)), isOrdered)),
    );
  }
});
