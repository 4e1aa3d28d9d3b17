import fc from "fast-check";
import { expect, it } from "vitest";
import { gatewayWithRule } from "../support/internals.js";
import { all, memory } from "../support/setup.js";

const index = fc.nat(3);
const change = fc.record({
  op: fc.constantFrom("remove", "reorder", "move", "move away"),
  at: index,
  before: fc.option(index),
});

it.each(["/own", "/memory"])(
  "shows a rule exactly the nodes whose path a write changes in %s",
  async (root) => {
    let shown = new Map();
    const rule = {
      check(effects) {
        for (const { write, place, to, after } of effects)
          if (write.op !== "remove" && !place.path.equals(to.path))
            shown.set(after.properties.n, `${place.path} ${to.path}`);
      },
    };
    const { client } = await gatewayWithRule(rule, {
      sources: { memory: memory() },
      projections: [{ source: "memory" }],
    });

    async function pathsBelow(path, paths = new Map()) {
      for (const node of await all(client.list(path)))
        await pathsBelow(node.path, paths.set(node.properties.n, node.path));
      return paths;
    }

    let count = 0;
    const property = fc.asyncProperty(change, async ({ op, at, before }) => {
      const top = `${root}/${++count}`;
      const item = (i) => `${top}/item[${i + 1}]`;
      await client.commit(
        [0, 1, 2, 3].flatMap((i) => [
          { op: "create", path: `${top}/item`, sibling: true, parents: true, properties: { n: i } },
          { op: "create", path: `${item(i)}/part`, properties: { n: 10 + i } },
        ]),
      );
      const was = await pathsBelow(top);

      shown = new Map();
      if (op === "remove") await client.remove(item(at), { recursive: true });
      else if (op === "reorder")
        await client.reorder(item(at), before === null ? undefined : `item[${before + 1}]`);
      else await client.move(item(at), `${top}/${op === "move" ? "item" : "other"}`, { sibling: true });

      const moved = [...(await pathsBelow(top))].filter(([n, path]) => was.get(n) !== path);
      expect(shown).toEqual(new Map(moved.map(([n, path]) => [n, `${was.get(n)} ${path}`])));
    });
    await fc.assert(property, { numRuns: 40 });
  },
);
