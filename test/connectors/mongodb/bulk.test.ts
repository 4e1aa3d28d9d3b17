import { describe, expect, it, onTestFinished } from "vitest";
import { double, tagged } from "../../../model/scalar.js";
import { READ, STORED } from "./samples.js";
import { create, failCommand, move, patch, remove, useMongo } from "./source.js";

function randomFrom(seed) {
  let state = seed;
  const below = (bound) => ((state = (state * 48_271) % 2_147_483_647) >> 4) % bound;
  return { below, pick: (items) => items[below(items.length)] };
}

const VALUES = [
  1,
  2,
  double(1),
  2 ** 40,
  "x",
  null,
  [1, { a: 2 }],
  { b: 1, a: [] },
  { a: [], b: 1 },
  ...Object.values(READ),
];
const FIELDS = ["a", "b", "10", "2", "a.b", "$c", ...Object.keys(READ).slice(0, 6)];

describe.each([
  ["a replica set", 1],
  ["a standalone", 0],
])("a batch of documents on %s", (_, members) => {
  const test = useMongo(members);
  const failure = (...operations) => test.source.write(...operations).catch((error) => error);
  const versionOf = async (path) => (await test.source.get(path))?.version;
  const contentOf = (name) =>
    test.db
      .collection(name)
      .find({}, { raw: true, sort: { _id: 1 } })
      .toArray();

  it("ends as its operations do one by one, with the same versions and the same error", async () => {
    const { below, pick } = randomFrom(7);
    for (const name of ["batch", "single"]) {
      await test.db.collection(name).createIndex({ u: 1 }, { unique: true, sparse: true });
      await test.db.collection(name).insertMany(["d0", "d1", "d2"].map((_id) => ({ _id, ...STORED })));
    }

    for (let round = 0; round < 40; round++) {
      const live = new Set(await test.source.names("/single"));
      const makers = Array.from({ length: 2 + below(7) }, () => {
        const [name, other, kind] = [`d${below(7)}`, `d${below(7)}`, below(5)];
        const set = {
          [pick(FIELDS)]: pick(VALUES),
          [pick(FIELDS)]: pick(VALUES),
          ...(below(2) && { u: below(9) }),
        };
        const unset = [pick(FIELDS)].filter((field) => !(field in set));
        if (!live.has(name)) return (live.add(name), (at) => create(`${at}/${name}`, set));
        if (kind < 3) return (at, version) => patch(`${at}/${name}`, set, { unset, version });
        live.delete(name);
        if (kind === 3 || live.has(other)) return (at, version) => remove(`${at}/${name}`, { version });
        return (live.add(other), (at) => move(`${at}/${name}`, `${at}/${other}`));
      });

      const before = await contentOf("single");
      const [operations, versions] = [[], []];
      let error;
      for (const make of makers) {
        const version = await versionOf(make("/single").path);
        const operation = make("/single", version);
        operations.push(make("/batch", version));
        const outcome = error ?? (await failure(operation));
        if (outcome instanceof Error) error = outcome;
        else versions.push(await versionOf(operation.to ?? operation.path));
      }

      const outcome = await failure(...operations);
      if (!error) expect(outcome.map(({ version }) => version)).toEqual(versions);
      else expect(outcome.message).toBe(error.message.replaceAll("single", "batch"));

      if (error && members > 0) {
        expect(await contentOf("batch")).toEqual(before);
        await test.source.write(...operations.slice(0, versions.length));
      } else if (error) {
        expect(outcome.metadata.applied).toBe(String(versions.length));
      }
      expect(await contentOf("batch")).toEqual(await contentOf("single"));
    }
  });

  it("patches and moves a document with a long list, byte for byte", async () => {
    const items = Array.from({ length: 3000 }, (_, id) => ({ id, ...(id === 2000 && STORED) }));
    await test.db.collection("long").insertOne({ _id: "a", n: 1, within: { items } });
    await test.db.collection("expected").insertOne({ _id: "b", n: 2, within: { items } });

    const [{ version }] = await test.source.write(
      patch("/long/a", { n: 2 }, { version: await versionOf("/long/a") }),
    );
    await test.source.write(move("/long/a", "/long/b", { version }));
    expect((await contentOf("long")).map((it) => it.toString("hex"))).toEqual([
      (await contentOf("expected"))[0].toString("hex"),
    ]);
  });

  it("keeps the widths of a long list's integers when it grows", async () => {
    const list = Array.from({ length: 2500 }, (_, i) => (i === 1500 ? 5n : i));
    await test.db.collection("grown").insertOne({ _id: "a", list });
    await test.db.collection("whole").insertOne({ _id: "a", list: [...list, 7] });

    await test.source.write(patch("/grown/a", { list: [...list.map(Number), 7] }));
    expect(await versionOf("/grown/a")).toBe(await versionOf("/whole/a"));
  });

  it("gives no version that the server does not store", async () => {
    const twice = () =>
      Object.assign(new Map(), {
        entries: () =>
          [
            ["a", 1],
            ["n", 0],
            ["a", 2],
          ].values(),
      });
    await test.db.collection("odd").insertOne({ _id: "nested", twice: twice(), list: [twice()] });
    const top = Object.assign(new Map(), {
      entries: () => [["_id", "twice"], ...twice().entries()].values(),
    });
    await test.db.collection("odd").insertOne(top, { forceServerObjectId: true });

    const now = tagged("timestamp", "Timestamp(0, 0)");
    for (const operation of [
      create("/odd/t", { now }),
      patch("/odd/t", { later: now }),
      patch("/odd/twice", { n: 1 }),
      patch("/odd/nested", { n: 1 }, { unset: ["none"] }),
    ]) {
      const [{ version }] = await test.source.write(operation);
      expect([undefined, await versionOf(operation.path)]).toContain(version);
    }
  });

  it.each([
    ["changes", (docs, _id) => docs.updateOne({ _id }, { $set: { n: 9 } })],
    ["removes", (docs, _id) => docs.deleteOne({ _id })],
  ])("does not succeed if someone %s a document between the read and the write", async (name, interfere) => {
    const docs = test.db.collection(name);
    await docs.insertMany(["a", "b", "c"].map((_id) => ({ _id, n: 1 })));
    const patches = [];
    for (const id of "abc")
      patches.push(patch(`/${name}/${id}`, { n: 2 }, { version: await versionOf(`/${name}/${id}`) }));

    const { count } = await failCommand(test.client, ["update"], { blockConnection: true, blockTimeMS: 300 });
    onTestFinished(() => failCommand(test.client, [], {}, "off"));
    const written = failure(...patches);
    await test.client
      .db("admin")
      .command({ waitForFailPoint: "failCommand", timesEntered: count + 1, maxTimeMS: 20_000 });
    await interfere(
      {
        updateOne: (it, how) => docs.updateOne({ ...it, n: 1 }, how),
        deleteOne: (it) => docs.deleteOne({ ...it, n: 1 }),
      },
      "b",
    );

    const outcome = await written;
    const values = (await docs.find().toArray()).map(({ n }) => n);
    const { reason, message } = outcome;
    // On a slow machine the outside write may come second, and then does nothing.
    if (values.join() === "2,2,2") expect(outcome).toHaveLength(3);
    else if (members > 0)
      expect([values[0], values.at(-1), message]).toEqual([1, 1, expect.stringContaining(`/${name}/b`)]);
    else if (name === "changes")
      expect([values, message]).toEqual([[2, 9, 1], expect.stringContaining("/changes/b")]);
    else expect(reason).toBe("OUTCOME_UNKNOWN");
  });
});
