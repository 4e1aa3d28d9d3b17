import { expect, it } from "vitest";
import { gatewayWithRule } from "../../support/internals.js";
import { all, outcome, watching } from "../../support/setup.js";

// New subtrees of over 1,000 nodes are built in a draft.
const COUNT = 600;
const BIG = `<big>${Array.from({ length: COUNT }, (_, i) => `<c${i} n="${i}"><inner/></c${i}>`).join("")}</big>`;

/** A workspace with an empty clone of /p, and a count of the nodes that are judged inside transactions. */
async function start() {
  const judged = { inTransaction: 0 };
  const { client } = await gatewayWithRule({
    ignores: (along) => along !== "new-descendant",
    check: (effects, { postpone }) => void (judged.inTransaction += postpone ? effects.length : 0),
  });
  await client.create("/p/old", {}, { parents: true });
  await client.workspaces.create("other", { from: "default" });
  return { client, other: client.inWorkspace("other"), judged };
}

async function contentOf(client) {
  return (await all(client.walk("/p"))).map(({ path, key, properties }) => [path, key, properties]);
}

it.each(["update", "merge"])(
  "%s attaches a large new subtree, and makes the other changes around it",
  async (how) => {
    const { client, other, judged } = await start();
    await client.create("/p/new/first", {}, { parents: true });
    await client.move("/p/old", "/p/new/old");
    await client.import("/p/new", BIG);
    await client.create("/p/new/last");

    const watch = await watching(other, "/p/new/big");
    judged.inTransaction = 0;
    await other.workspaces[how]("default", "/p");
    expect(judged.inTransaction).toBeLessThan(20);
    expect(await contentOf(other)).toEqual(await contentOf(client));

    const paths = ["/p/new/big", ...(await all(other.walk("/p/new/big"))).map(({ path }) => path)];
    await watch.hears(paths.map((path) => `created ${path}`));
  },
);

it("a restore puts a large subtree in the place of another of its name, and holds it to a schema there", async () => {
  const { client, judged } = await start();
  await client.import("/p", BIG);
  const { name } = await client.versions.checkIn("/p");
  const before = await contentOf(client);
  await client.remove("/p/big", { recursive: true });
  await client.create("/p/big");

  await client.schemas.bind("/p/big", { properties: { n: { not: { const: "599" } } } });
  expect(await outcome(client.versions.restore("/p", name))).toContain("/p/big/c599 does not meet");
  await client.schemas.unbind("/p/big");

  judged.inTransaction = 0;
  await client.versions.restore("/p", name);
  expect(judged.inTransaction).toBeLessThan(20);
  expect(await contentOf(client)).toEqual(before);
});
