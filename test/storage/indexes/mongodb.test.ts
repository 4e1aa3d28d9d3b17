import { expect, it, onTestFinished } from "vitest";
import { startMongo } from "../../support/mongo.ts";
import { create, patch, remove, times } from "../repository/setup.ts";
import { newFolder, openForTest } from "../store/folders.ts";
import { scalars } from "./generate.ts";
import { admin, compare, field, indexed, matching, pathsOf, text, walk } from "./setup.ts";

it("answers as a walk does on two gateways that share a MongoDB store", async () => {
  const mongo = await startMongo();
  onTestFinished(() => mongo.close());
  const open = async () => indexed(await openForTest(mongo.uriOf("store"), newFolder()));
  const [first, second] = [await open(), await open()];

  await first.write(...scalars.map((a, i) => create(`/n${i}`, { a, note: "old kettle" })));
  await second.declared.create(admin, "a");
  await Promise.all([first.settle(), second.settle()]);
  await first.write(...times(30, (i) => patch(`/n${i}`, { note: "new kettle" })), remove("/n30"));
  await second.settle();
  await first.write(patch("/n0", { a: "b", note: "old" }));

  const nodes = await walk(first.tree);
  const comparisons = [5, "a", "\ue000"].flatMap((value) =>
    ["=", "<", ">"].map((operator) => compare(field("a"), operator, value)),
  );
  for (const filter of [...comparisons, text("old"), text("new kett*")]) {
    const expected = pathsOf(matching(nodes, filter));
    expect(expected).not.toEqual([]);
    expect(await second.find(filter)).toEqual(expected);
  }
}, 120_000);
