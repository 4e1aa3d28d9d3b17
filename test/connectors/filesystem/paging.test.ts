import { createHook } from "node:async_hooks";
import fs from "node:fs";
import { expect, it } from "vitest";
import { failure, openSource } from "./source.js";

const numbered = (count) => Array.from({ length: count }, (_, i) => String(i).padStart(5, "0"));
const filesNamed = (names) => Object.fromEntries(names.map((name) => [name, ""]));

/** Counts file system requests. Folders are read through promises, and entries looked up through callbacks. */
async function requestsOf(work) {
  const counts = { folderReads: 0, lookups: 0 };
  const hook = createHook({
    init(_, type) {
      if (type === "FSREQPROMISE") counts.folderReads++;
      if (type === "FSREQCALLBACK") counts.lookups++;
    },
  }).enable();
  await work().finally(() => hook.disable());
  return counts;
}

it("reads a large folder once for all its pages, and not at all to get it or a file in it", async () => {
  const all = numbered(3000);
  const { get, page, names } = await openSource(filesNamed(all.map((name) => `big/${name}`)));

  const getting = await requestsOf(() => Promise.all([get("/big"), get("/big/01234")]));
  expect(getting).toEqual({ folderReads: 0, lookups: 4 });

  const paging = await requestsOf(async () => expect(await names("/big", 100)).toEqual(all));
  expect(paging.folderReads).toBe(1);
  expect(paging.lookups).toBeLessThan(3200);

  expect((await requestsOf(() => page("/big", 10))).lookups).toBeLessThan(20);
});

it("gives each lasting entry once while others come and vanish, without reading the folder again", async () => {
  const { page, disk } = await openSource(filesNamed(numbered(10)));
  const first = await page("/", 4);

  for (const name of ["00000", "00003", "00004", "00005"]) fs.unlinkSync(disk(name));
  fs.writeFileSync(disk("0"), "");

  const { folderReads } = await requestsOf(async () => {
    const rest = await page("/", 100, first.next);
    expect(rest.children.map(({ name }) => name)).toEqual(["00006", "00007", "00008", "00009"]);
  });
  expect(folderReads).toBe(0);
});

it("shows a new entry to the next listing, under tokens that no older page has", async () => {
  const { page, names, disk } = await openSource(filesNamed(["a", "b", "c"]));
  const { next } = await page("/", 1);
  fs.writeFileSync(disk("d"), "");

  expect(await names("/", 1)).toEqual(["a", "b", "c", "d"]);
  expect((await page("/", 1)).next).not.toBe(next);
  expect((await page("/", 1, next)).children[0].name).toBe("b");
});

it("fills a page past hidden entries", async () => {
  const { page } = await openSource(filesNamed([...numbered(300), "a", "b"]), { exclude: "0*" });
  expect(await page("/", 2)).toMatchObject({ children: [{ name: "a" }, { name: "b" }] });
});

it.each(["junk", "00000000/", "00000000/../x"])("refuses the token %j", async (token) => {
  const { page } = await openSource();
  await expect(page("/", 1, token)).rejects.toEqual(failure("invalid", "token"));
});

it("goes on from a later listing's snapshot, so that two listings of a busy folder do not read it for each page", async () => {
  const { page, disk } = await openSource({ a: "", b: "" });
  const first = await page("/", 1);
  fs.writeFileSync(disk("c"), "");
  await page("/", 1);
  fs.writeFileSync(disk("d"), "");

  expect((await page("/", 9, first.next)).children.map(({ name }) => name)).toEqual(["b", "c"]);
});
