import { expect, it } from "vitest";
import { memory, open, watching } from "../support/setup.js";

it("a watcher hears the same of one large commit as of its operations one by one", async () => {
  const seed = { a: { b: { c: {} }, d: {} }, e: {} };
  const { client } = await open({ large: memory(seed), single: memory(seed) });
  const operationsIn = (top) => [
    ...Array.from({ length: 20 }, (_, i) => ({ op: "create", path: `${top}/e/n${i}` })),
    { op: "update", path: `${top}/a`, set: { n: 1 } },
    { op: "update", path: `${top}/a/b/c`, set: { n: 1 } },
    { op: "move", path: `${top}/e/n1`, to: `${top}/a/d/in` },
    { op: "move", path: `${top}/a/b/c`, to: `${top}/e/out` },
    { op: "create", path: `${top}/e/n2`, sibling: true },
    { op: "remove", path: `${top}/e/n2` },
    { op: "move", path: `${top}/a`, to: `${top}/z` },
    { op: "remove", path: `${top}/e`, recursive: true },
  ];
  const paths = ["", "/a", "/a/b", "/a/b/c", "/a/d", "/e/n2", "/e/n2[2]", "/e/n7", "/z/d"];
  const watchAll = (top) => Promise.all(paths.map((path) => watching(client, top + path)));
  const [large, single] = [await watchAll("/large"), await watchAll("/single")];

  for (const operation of operationsIn("/single")) await client.commit([operation]);
  await client.commit(operationsIn("/large"));

  const heard = (watches) => watches.map(({ lines }) => lines.join().replace(/large|single/g, ""));
  await expect.poll(() => large[0].lines).toHaveLength(28);
  await expect.poll(() => heard(large).filter(Boolean)).toHaveLength(paths.length);
  await expect.poll(() => heard(large)).toEqual(heard(single));
});
