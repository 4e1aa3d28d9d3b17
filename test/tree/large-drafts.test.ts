import { expect, it } from "vitest";
import { reference } from "../../model/scalar.js";
import { gatewayWithRule } from "../support/internals.js";
import { gate, names, open, outcome } from "../support/setup.js";

// A draft of over 200 nodes is judged outside the transaction that joins it to the tree.
const COUNT = 450;

/** A file whose top has COUNT children, each with the attributes that `attributesOf` gives. */
const fileOf = (attributesOf = (i) => `n="${i}"`, top = "") =>
  `<big xmlns:jcr="http://www.jcp.org/jcr/1.0" ${top}>` +
  Array.from({ length: COUNT }, (_, i) => `<c${i} ${attributesOf(i)}/>`).join("") +
  "</big>";
const lastHas = (attributes, others = 'n="1"') => fileOf((i) => (i === COUNT - 1 ? attributes : others));
const LAST = `c${COUNT - 1}`;

it("shows a rule each node, at the path where it lands", async () => {
  const seen = new Set();
  const { client } = await gatewayWithRule({
    check: (effects) => effects.forEach(({ along, to }) => along && seen.add(String(to.path))),
  });
  await client.create("/big");

  const { paths } = await client.import("/", fileOf(), { sibling: true });
  expect(paths).toEqual(["/big[2]"]);
  expect([...seen]).toEqual(Array.from({ length: COUNT }, (_, i) => `/big[2]/c${i}`));
});

it("judges it again if it would land elsewhere after all", async () => {
  const [isJudging, mayGoOn] = [gate(), gate()];
  const { client } = await gatewayWithRule({
    async check(effects, { postpone }) {
      if (postpone || effects[0]?.along !== "new-descendant") return;
      isJudging.release();
      await mayGoOn.passed;
    },
  });
  await client.create("/big");
  await client.schemas.bind("/big", { required: ["x"] });

  const importing = outcome(client.import("/", fileOf(), { sibling: true }));
  await isJudging.passed;
  await client.remove("/big");
  mayGoOn.release();

  expect(await importing).toContain("/big/c0 does not meet its JSON Schema");
  expect(await names(client, "/")).toEqual([]);
});

it("holds its last node to types and schemas, and completes it", async () => {
  const { client } = await open();
  await client.types.register("[Car] - n (long) < '[1,5]' + log = nt:unstructured autocreated");
  await client.create("/bound");
  await client.schemas.bind("/bound", { properties: { n: { const: "1" } } });

  expect(await outcome(client.import("/", lastHas('jcr:primaryType="Car" n="6"')))).toContain(
    `/big/${LAST} cannot`,
  );
  expect(await outcome(client.import("/bound", lastHas('n="2"')))).toContain(
    `/bound/big/${LAST} does not meet`,
  );

  await client.import("/", lastHas('jcr:primaryType="Car" n="5"'));
  expect(await names(client, `/big/${LAST}`)).toEqual(["log"]);
});

it("judges its references in the joined tree", async () => {
  const { client } = await open();
  await client.types.register("[Car] > mix:referenceable - twin (reference) < 'Car'");
  const carWithTwin = (twin) =>
    fileOf(
      (i) => `jcr:primaryType="Car" jcr:uuid="car${i}" twin="${i === 0 ? twin : "car0"}"`,
      'jcr:uuid="top"',
    );

  expect(await outcome(client.import("/", carWithTwin("nobody")))).toContain("there is no such node");
  expect(await outcome(client.import("/", carWithTwin("top")))).toContain("requires a target of the type");

  await client.import("/", carWithTwin(`car${COUNT - 1}`));
  expect((await client.get("/big/c0")).properties.twin).toEqual(reference(`local:car${COUNT - 1}`));
});

it("checks any number of files that move below a schema", async () => {
  const { client } = await open();
  const file = (i) => ({
    op: "create",
    path: `/in/${i}.json`,
    parents: true,
    properties: { "jcr:data": `{"n":${i}}` },
  });
  await client.commit(Array.from({ length: 2500 }, (_, i) => file(i)));
  await client.create("/strict");
  await client.create("/loose");
  await client.schemas.bind("/strict", { properties: { n: { maximum: 2498 } } }, { files: "*.json" });
  await client.schemas.bind("/loose", { properties: { n: { maximum: 2499 } } }, { files: "*.json" });

  expect(await outcome(client.move("/in", "/strict/in"))).toContain("/strict/in/2499.json does not meet");
  expect((await client.move("/in", "/loose/in")).path).toBe("/loose/in");
});
