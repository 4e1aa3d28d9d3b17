import { describe, expect, it } from "vitest";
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

it("shows a rule each node once, without reading it back, and each parent after its children", async () => {
  const seen = [];
  const { client } = await gatewayWithRule({
    async check(effects, { session }) {
      for (const { along, to, after } of effects) {
        if (!along) continue;
        const child = await session.get(to.sourcePath.child("inner"));
        seen.push([to.path.name, child !== undefined, filled.has(after.properties)]);
      }
    },
    prepare({ write }) {
      filled.add(write.properties);
      return write;
    },
  });
  const filled = new WeakSet();

  const children = Array.from({ length: 700 }, (_, i) => `<c${i}><inner/></c${i}>`);
  await client.import("/", `<big><first/>${children.join("")}</big>`);
  const expected = children.flatMap((_, i) => [
    ["inner", false, true],
    [`c${i}`, true, true],
  ]);
  expect(seen).toEqual([["first", false, true], ...expected]);
});

it("names the first node at fault, though a later one is stored sooner", async () => {
  const { client } = await open();
  const file = `<big xmlns:jcr="http://www.jcp.org/jcr/1.0" jcr:uuid="same">\n<a>\n<b jcr:uuid="same"/></a>\n<c jcr:uuid="same"/></big>`;
  expect(await outcome(client.import("/", file))).toContain("Line 3: the UUID");
});

it("holds its first nodes to a limit that is lowered while it is filled", async () => {
  const [isJudging, mayGoOn] = [gate(), gate()];
  const { client, reconfigure } = await gatewayWithRule({
    async check(effects) {
      if (effects[0]?.along !== "new-descendant") return;
      isJudging.release();
      await mayGoOn.passed;
    },
  });

  const deep = "<d>".repeat(12) + "</d>".repeat(12);
  const importing = outcome(client.import("/", fileOf().replace("<c0", `${deep}<c0`)));
  await isJudging.passed;
  await reconfigure({ limits: { pathDepth: 10 } });
  mayGoOn.release();
  expect(await importing).toContain("limits.pathDepth");
});

describe("with many references", () => {
  const TYPES = "[Car] > mix:referenceable - twin (reference) < 'Car'";
  const carsWith = (twinOf) => fileOf((i) => `jcr:primaryType="Car" jcr:uuid="car${i}" twin="${twinOf(i)}"`);
  const lastTwin = (twin) => carsWith((i) => (i === COUNT - 1 ? twin : `car${i + 1}`));

  it("judges them outside the joining transaction, and refuses a bad one", async () => {
    let inTransaction = 0;
    const { client } = await gatewayWithRule({
      check: (effects, { postpone }) => void (inTransaction += postpone ? effects.length : 0),
    });
    await client.types.register(TYPES);
    await client.import("/", '<other xmlns:jcr="http://www.jcp.org/jcr/1.0" jcr:uuid="other"/>');

    expect(await outcome(client.import("/", lastTwin("nobody")))).toContain("there is no such node");
    expect(await outcome(client.import("/", lastTwin("other")))).toContain("requires a target of the type");

    inTransaction = 0;
    await client.import("/", lastTwin("car0"));
    expect(inTransaction).toBeLessThan(5);
  });

  it("notices a target that is removed after they were judged", async () => {
    const [isJudged, mayGoOn] = [gate(), gate()];
    const { client } = await gatewayWithRule({
      async check(effects, { postpone }) {
        if (postpone || effects.at(-1)?.to.path.name !== LAST) return;
        isJudged.release();
        await mayGoOn.passed;
      },
    });
    await client.types.register(TYPES);
    await client.import(
      "/",
      '<old xmlns:jcr="http://www.jcp.org/jcr/1.0" jcr:primaryType="Car" jcr:uuid="old"/>',
    );

    const importing = outcome(client.import("/", lastTwin("old")));
    await isJudged.passed;
    await client.remove("/old");
    mayGoOn.release();
    expect(await importing).toContain("there is no such node");
  });
});
