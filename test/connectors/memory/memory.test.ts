import { createHash } from "node:crypto";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Children } from "../../../connectors/memory/children.js";
import memory from "../../../connectors/memory/index.js";
import { Binary, Path } from "../../../connectors/sdk/index.js";
import { compareRanks, parseRank, printRank, rankBetween } from "../../../model/rank.js";
import { printSegment } from "../../../model/segment.js";
import { openConnector } from "../../support/conformance.js";

const { signal } = new AbortController();
const at = (text) => Path.parse(text);
const open = (seed = {}, options = {}) => openConnector(memory, { seed, ...options });
const create = (path, properties = {}) => ({ op: "create", path: at(path), mixins: [], properties });
const remove = (path) => ({ op: "remove", path: at(path) });

/** The whole tree, with everything that a client could see of it. */
function dump(source, path = Path.root) {
  return source.list(path, { limit: 1000 }).children.map((child) => {
    const childPath = path.child(child.name, child.index);
    return {
      ...child,
      located: `${source.locate(child.id)}`,
      path: `${childPath}`,
      children: dump(source, childPath),
    };
  });
}

const flatten = (nodes) => nodes.flatMap((node) => [node, ...flatten(node.children)]);

describe("a memory source", () => {
  // The reference: nested arrays, searched by scanning, and copied whole for each batch.
  function rows(node, path = Path.root, parent = undefined) {
    const below = node.children.flatMap((child, i) => {
      const index = node.children.slice(0, i + 1).filter(({ name }) => name === child.name).length;
      return rows(child, path.child(child.name, index), node);
    });
    return [{ node, path, parent }, ...below];
  }

  /** Applies a step to the reference, and returns the operation that means the same. */
  function play(root, { op, first, second, name, value }) {
    const all = rows(root);
    const { node, path, parent } = all[first % all.length];
    const other = all[second % all.length];
    const detach = () => parent.children.splice(parent.children.indexOf(node), 1);

    if (op === "create" || !parent) {
      node.children.push({ name, value, children: [] });
      return { op: "create", path: path.child(name), mixins: [], properties: { value }, sibling: true };
    }
    if (op === "remove") return (detach(), { op, path });
    if (op === "move" && !path.isAtOrAbove(other.path)) {
      detach();
      other.node.children.push(Object.assign(node, { name }));
      return { op, path, to: other.path.child(name), sibling: true };
    }
    if (op === "reorder") {
      const next = all.filter((row) => row.parent === parent && row.node !== node)[second % 4];
      detach();
      parent.children.splice(next ? parent.children.indexOf(next.node) : Infinity, 0, node);
      return { op, path, before: next?.path.last };
    }
    node.value = value;
    return { op: "patch", path, set: { value }, unset: [] };
  }

  it("agrees with a plain model over random batches, and a failed one leaves no trace", async () => {
    const step = fc.record({
      op: fc.constantFrom("create", "create", "patch", "move", "reorder", "reorder", "remove"),
      first: fc.nat(),
      second: fc.nat(),
      name: fc.constantFrom("a", "b", "a[2]"),
      value: fc.nat(),
    });
    const batches = fc.array(fc.tuple(fc.array(step, { minLength: 1, maxLength: 6 }), fc.boolean()), {
      size: "medium",
      maxLength: 20,
    });

    await fc.assert(
      fc.asyncProperty(batches, async (runs) => {
        const source = await open();
        let model = { children: [] };

        for (const [steps, fails] of runs) {
          const [next, before] = [structuredClone(model), dump(source)];
          const operations = steps.map((one) => play(next, one));
          if (fails) {
            await expect(source.write([...operations, remove("/missing")], signal)).rejects.toMatchObject({
              kind: "not-found",
            });
            expect(dump(source)).toEqual(before);
          } else {
            await source.write(operations, signal);
            model = next;
          }

          const found = flatten(dump(source)).map(({ path, located, properties }) => [
            path,
            located,
            properties.value,
          ]);
          expect(found).toEqual(
            rows(model)
              .slice(1)
              .map(({ path, node }) => [`${path}`, `${path}`, node.value]),
          );
        }
      }),
    );
  });

  it("lists once each child that stays put, whatever happens to the others between pages", async () => {
    const changes = fc.array(fc.tuple(fc.constantFrom("create", "remove", "reorder"), fc.nat(), fc.nat()), {
      minLength: 12,
    });

    await fc.assert(
      fc.asyncProperty(changes, fc.integer({ min: 1, max: 4 }), async (steps, limit) => {
        const source = await open({ same: Array.from({ length: 15 }, () => ({})) });
        const untouched = new Set(dump(source).map(({ id }) => id));
        const listed = [];

        let token;
        do {
          const page = source.list(Path.root, { limit, token });
          listed.push(...page.children.map(({ id }) => id));
          token = page.next;

          const [op, first, second] = steps.pop() ?? ["none", 0, 0];
          const now = dump(source);
          const [target, before] = [now[first % now.length], now[second % now.length]];
          if (op === "create") await source.write([{ ...create("/same"), sibling: true }], signal);
          if (op === "remove" || op === "reorder") {
            untouched.delete(target.id);
            await source.write([{ op, path: at(target.path), before }], signal);
          }
        } while (token);

        expect(listed.filter((id) => untouched.has(id))).toEqual([...untouched]);
      }),
    );
  });

  it.each([
    [create("/"), "already-exists"],
    [create("/a"), "already-exists"],
    [create("/a[3]"), "invalid"],
    [create("/x/y"), "not-found"],
    [create("/x", { handle: new Binary({ size: 3 }) }), "invalid"],
    [remove("/"), "refused"],
    [{ op: "move", path: Path.root, to: at("/x") }, "refused"],
    [{ op: "move", path: at("/a"), to: at("/a") }, "already-exists"],
    [{ op: "move", path: at("/a"), to: at("/a/b/c") }, "invalid"],
    [{ op: "reorder", path: at("/a"), before: { name: "x", index: 1 } }, "not-found"],
  ])("turns down %j as %s", async (operation, kind) => {
    const source = await open({ a: { b: {} } });
    await expect(source.write([operation], signal)).rejects.toMatchObject({ kind });
  });

  it("makes the next same-name sibling when its index is asked for", async () => {
    const source = await open({ a: {} });
    await source.write([create("/a[2]")], signal);
    expect(dump(source).map(printSegment)).toEqual(["a", "a[2]"]);
  });

  it("gives a binary property as a handle with hashes, and one inside a list inline", async () => {
    const data = Buffer.from("bytes");
    const upload = () =>
      new Binary({
        open: async function* () {
          yield data;
        },
      });
    const [{ document }] = await (
      await open()
    ).write([create("/f", { "jcr:data": upload(), parts: [upload()] })], signal);

    const [sha256, sha1] = ["sha256", "sha1"].map((name) => createHash(name).update(data).digest("hex"));
    expect(document.type).toBe("nt:file");
    expect(document.properties).toEqual({
      "jcr:data": new Binary({ size: 5, sha256, sha1 }),
      parts: [new Binary({ data, sha256, sha1 })],
    });
  });

  it("shows nothing of a batch while its upload is arriving, and checks versions after it", async () => {
    const source = await open({ a: {} });
    let finish;
    const gate = new Promise((resolve) => (finish = resolve));
    const slow = new Binary({
      open: async function* () {
        yield await gate;
      },
    });
    const patch = {
      op: "patch",
      path: at("/a"),
      set: { slow },
      unset: [],
      version: source.get(at("/a")).version,
    };

    const batch = source.write([create("/b"), patch], signal);
    await source.write([{ ...patch, set: { quick: true } }], signal);
    expect(source.get(at("/b"))).toBeUndefined();

    finish(Buffer.from("late"));
    await expect(batch).rejects.toMatchObject({ kind: "conflict" });
  });

  it("is full at maxSize, stops an endless upload, and has room again after a remove", async () => {
    const source = await open({}, { maxSize: 100_000 });
    const text = "x".repeat(60_000);
    const endless = new Binary({
      open: async function* () {
        while (true) yield Buffer.alloc(1000);
      },
    });
    await source.write([create("/a"), create("/a/b", { text })], signal);

    for (const properties of [{ text }, { endless }]) {
      await expect(source.write([create("/c", properties)], signal)).rejects.toMatchObject({
        kind: "exhausted",
        message: expect.stringContaining("maxSize"),
      });
    }
    await source.write([remove("/a"), create("/c", { text })], signal);
    expect(dump(source).map(printSegment)).toEqual(["c"]);
  });

  it("tells a watcher of what touches its scope, and nothing of a batch that failed", async () => {
    const source = await open({ a: { b: { c: {} } }, z: {} });
    const heard = [];
    source.watch(
      { path: at("/a/b"), depth: 1 },
      { change: ({ type, path }) => heard.push(`${type} ${path}`) },
      signal,
    );

    await source.write([create("/a/b/never"), remove("/missing")], signal).catch(() => undefined);
    await source.write([create("/a/b/d"), create("/a/b/c/deep"), create("/z/y")], signal);
    await source.write([{ op: "move", path: at("/a/b/d"), to: at("/z/d") }, remove("/a")], signal);

    expect(heard).toEqual(["created /a/b/d", "moved /z/d", "removed /a"]);
  });
});

describe("the children of a node", () => {
  it("are paged in linear work, 100,000 of them with one name", () => {
    const count = 100_000;
    let looks = 0;
    const children = new Children();
    for (let i = 0; i < count; i++) {
      const rank = children.rankBefore();
      children.add({
        name: "same",
        get rank() {
          return (looks++, rank);
        },
      });
    }

    looks = 0;
    let listed = 0;
    for (
      let page = children.after(undefined, 100);
      page.length > 0;
      page = children.after(page.at(-1).rank, 100)
    ) {
      listed += page.length;
      expect(children.indexOf(page.at(-1))).toBe(listed);
    }
    expect(listed).toBe(count);
    expect(looks).toBeLessThan(count);
  });

  it("always have a rank between two neighbours, which survives as a token", () => {
    fc.assert(
      fc.property(fc.array(fc.nat(), { minLength: 50 }), (positions) => {
        const ranks = [];
        for (const position of positions) {
          const i = position % (ranks.length + 1);
          ranks.splice(i, 0, rankBetween(ranks[i - 1], ranks[i]));
        }
        expect(ranks.every((rank, i) => i === 0 || compareRanks(ranks[i - 1], rank) < 0)).toBe(true);
        expect(ranks.map(printRank).map(parseRank)).toEqual(ranks);
      }),
    );
  });

  it("keep short ranks when thousands are put at one spot", () => {
    let [first, afterOne, beforeTwo] = [[1], [2], [1]];
    for (let i = 0; i < 5000; i++) {
      first = rankBetween(undefined, first);
      afterOne = rankBetween([1], afterOne);
      beforeTwo = rankBetween(beforeTwo, [2]);
    }
    expect([first.length, afterOne.length, beforeTwo.length]).toEqual([1, 2, 2]);
  });
});
