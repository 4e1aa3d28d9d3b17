import fc from "fast-check";
import { expect, it } from "vitest";
import { compareInOrder } from "../../../connectors/sdk/filter.ts";
import { readDefinitions } from "../../../gateway/storage/indexes/catalogue.ts";
import { NAME_INDEX, sortedEntryRanges } from "../../../gateway/storage/indexes/entries.ts";
import { boundsOf } from "../../../gateway/storage/indexes/ranges.ts";
import { IndexSearch } from "../../../gateway/storage/indexes/search.ts";
import { flush } from "../../../gateway/storage/indexes/text/flush.ts";
import { Merger } from "../../../gateway/storage/indexes/text/merge.ts";
import { keyOfValue } from "../../../gateway/storage/indexes/value-key.ts";
import { compareText } from "../../../model/name.ts";
import { sortOrder } from "../../../model/query/compare.ts";
import { inScope } from "../../../model/scope.ts";
import { at, create, move, patch, recordCounts, remove, signal, times } from "../repository/setup.ts";
import { all } from "../store/folders.ts";
import * as generate from "./generate.ts";
import { admin, below, indexed, matching, pathsOf, walk } from "./setup.ts";

const FOLDERS = ["/f0", "/f1", "/f1/inner"];
const step = fc.record({
  kind: fc.constantFrom("create", "create", "create", "patch", "patch", "move", "remove"),
  folder: fc.constantFrom(...FOLDERS),
  pick: fc.nat(),
  name: generate.name,
  properties: generate.properties,
  typing: generate.typing,
});

async function change(tree, { kind, folder, pick, name, properties, typing }) {
  const { children } = await tree.list(at(folder), { limit: 1000 }, signal);
  const child = children.filter((it) => it.name !== "inner")[pick % children.length];
  const old = child && at(folder).child(child.name, child.index).toString();
  const place = `${FOLDERS[pick % FOLDERS.length]}/${name}`;

  let operation = create(place, properties, { ...typing, sibling: true });
  if (old && kind === "patch")
    operation = patch(old, properties, { ...typing, unset: pick % 3 ? [] : ["a"] });
  if (old && kind === "move") operation = move(old, place, { sibling: true });
  if (old && kind === "remove") operation = remove(old);
  await tree.write([operation], signal);
}

async function fill(tree, steps) {
  await tree.write(
    FOLDERS.map((folder) => create(folder)),
    signal,
  );
  for (const each of steps) await change(tree, each);
}

it("gives keys that sort as their values do, and that differ where they claim to be exact", () => {
  const values = [...generate.scalars, "a\ud800", "a\udfffb", "a\ud7ffz", "a\ue000"];
  for (const [a, b] of values.flatMap((first) => values.map((second) => [first, second]))) {
    const [left, right] = [keyOfValue(a), keyOfValue(b)];
    const isTie = left.text === right.text && !left.isExact && !right.isExact;
    if (!isTie)
      expect(Math.sign(compareText(left.text, right.text)) + 0).toBe(Math.sign(sortOrder(a, b)) + 0);
    expect(left.text.isWellFormed()).toBe(true);
  }
});

it("answers as a walk does, while nodes change and the text index is in every state", async () => {
  const { store, repository, declared, settle } = await indexed();
  const [tree, other] = [repository.connector("default"), repository.connector("other")];
  const steps = fc.sample(step, 560);
  const draft = await repository.draft("default");
  const merger = new Merger(store);

  await declared.create(admin, "a");
  await fill(tree, steps.splice(0, 120));
  await fill(other, steps.splice(0, 30));
  await fill(draft.connector, steps.splice(0, 30));
  await declared.create(admin, "n.b");
  await settle();

  const stages = [
    () => undefined,
    ...times(5, () => () => flush(store, "default")),
    () => merger.step("default"),
    () => store.transact((transaction) => draft.attach(transaction, at("/f1"), at("/attached"))),
    () => tree.write([move("/attached", "/f0/moved"), remove("/f1/inner"), create("/f1/inner")], signal),
    () => draft.close().then(() => repository.purge()),
    settle,
  ];
  const scopes = fc.constantFrom(below(), below(), below("/", 2), below("/f0", 1), below("/f1"));
  const requests = fc.sample(fc.record({ filter: generate.filter, scope: scopes }), 100 * stages.length);

  let [answered, found] = [0, 0];
  for (const stage of stages) {
    for (const each of steps.splice(0, 30)) await change(tree, each);
    await stage();

    const nodes = await walk(tree);
    for (const { filter, scope } of requests.splice(0, 100)) {
      const search = await tree.search({ filter, scope }, signal);
      if (!search) continue;

      const inside = nodes.filter(({ path }) => inScope(scope, path) && path.depth > scope.path.depth);
      const paths = pathsOf(await all(search.matches));
      expect(paths, fc.stringify(filter)).toEqual(pathsOf(matching(inside, filter)));
      answered++;
      if (paths.length > 0) found++;
    }
  }
  expect(answered).toBeGreaterThan(500);
  expect(found).toBeGreaterThan(300);

  // Nothing is left behind.
  await store.transact(async (transaction) => {
    for (const workspace of ["default", "other"]) await repository.drop(transaction, workspace);
  });
  await repository.purge();
  await settle();
  const tables = Object.keys(await recordCounts(store)).filter((name) => name.startsWith("index."));
  expect(tables).toEqual(["index.definitions", "index.text.manifests"]);
}, 120_000);

it("reads an index in the order that a sort gives", async () => {
  const { store, repository, tree, declared } = await indexed();
  await declared.create(admin, "a");
  await declared.create(admin, "n.b");
  await fill(tree, fc.sample(step, 400));

  const nodes = await walk(tree);
  const indexes = [NAME_INDEX, ...(await store.read(readDefinitions))];
  const read = (work) => store.read((snapshot) => work(repository.tree(snapshot, "default")));

  await fc.assert(
    fc.asyncProperty(generate.sortedRequest, async ({ filter, order }) => {
      const index = indexes.find((it) => JSON.stringify(it.field) === JSON.stringify(order[0].field));
      const ranges = sortedEntryRanges(index, "default", boundsOf(filter.filters));
      const request = { scope: below(), filter, order };
      const search = new IndexSearch({ workspace: "default", read }, request, { description: "", ranges });

      const matches = await all(search.matches);
      const named = matches.map(({ path, document }) => ({ name: path.name, document }));
      expect(search.ordered).toBe(true);
      expect(pathsOf(matches)).toEqual(pathsOf(matching(nodes, filter)));
      expect(named.slice(1).every((node, i) => compareInOrder(order, named[i], node) <= 0)).toBe(true);
    }),
    { numRuns: 150 },
  );
}, 120_000);
