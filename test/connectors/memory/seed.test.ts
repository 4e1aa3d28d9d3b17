import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import memory from "../../../connectors/memory/index.js";
import { decimal, Path, uri } from "../../../connectors/sdk/index.js";
import { printSegment } from "../../../model/segment.js";
import { openConnector } from "../../support/conformance.js";
import { examplesIn } from "../sdk/examples.js";

const folder = await mkdtemp(join(tmpdir(), "graftway-seed-"));
afterAll(() => rm(folder, { recursive: true }));

const seeded = (seed) => openConnector(memory, { seed }, folder);
const get = (source, path) => source.get(Path.parse(path));
const names = (source, path) => source.list(Path.parse(path), { limit: 100 }).children.map(printSegment);

async function fromFile(name, content) {
  await writeFile(join(folder, name), content);
  return seeded(name);
}

describe("a seed", () => {
  it("in the manual gives the tree that the manual describes", async () => {
    const source = await fromFile("library.yaml", (await examplesIn("connectors/memory.md"))["library.yaml"]);

    expect(get(source, "/").properties).toEqual({ title: "City library" });
    expect(get(source, "/shelf")).toMatchObject({ type: "nt:folder", mixins: ["mix:title"], properties: {} });
    expect(names(source, "/shelf")).toEqual(["book", "book[2]", "readme.txt"]);
    expect(get(source, "/shelf/book").properties).toEqual({
      title: "Emma",
      tags: ["novel", "classic"],
      price: decimal("7.50"),
    });
    expect(get(source, "/shelf/book[2]").properties).toEqual({
      title: "Ulysses",
      published: new Date("1922-02-02"),
      publisher: { city: "Paris" },
    });
    expect(get(source, "/shelf/readme.txt").type).toBe("nt:file");
    expect(`${source.read(Path.parse("/shelf/readme.txt"), "jcr:data", { offset: 0 })}`).toBe(
      "Quiet, please.",
    );
  });

  it.each([
    ["plain.json", '{"é": {"n": 9223372036854775807}}'],
    ["bom.json", '\ufeff{"é":\r\n{"n": 9223372036854775807}}\r\n'],
    ["wide.yml", Buffer.from("\ufeffé:\r\n  n: 9223372036854775807\r\n", "utf16le")],
  ])("in %s reads like any other, with exact numbers", async (name, content) => {
    expect(get(await fromFile(name, content), "/é").properties).toEqual({ n: 2n ** 63n - 1n });
  });

  it("may be an empty file", async () => {
    expect(names(await fromFile("empty.yaml", "# Nothing yet.\n"), "/")).toEqual([]);
  });

  it("takes names exactly, and unknown $ keys as ordinary", async () => {
    const source = await fromFile("names.json", '{"photo[2]": {"$ref": "x"}, "__proto__": {"__proto__": 1}}');

    expect(names(source, "/")).toEqual(["photo[2][1]", "__proto__"]);
    expect(get(source, "/photo[2][1]").properties).toEqual({ $ref: "x" });
    expect(Object.entries(get(source, "/__proto__").properties)).toEqual([["__proto__", 1]]);
  });

  it("keeps empty, mixed and wrapped lists as properties, and reads markers at any depth", async () => {
    const source = await seeded({
      none: [],
      mixed: [1, { a: 2 }],
      lines: { $value: [{ link: { $uri: "urn:x" } }] },
      bytes: { $base64: "aGk=" },
    });

    expect(names(source, "/")).toEqual([]);
    expect(get(source, "/").properties).toMatchObject({
      none: [],
      mixed: [1, { a: 2 }],
      lines: [{ link: uri("urn:x") }],
    });
    expect(`${source.read(Path.root, "bytes", { offset: 0 })}`).toBe("hi");
  });

  it.each([
    [{ a: { "x/y": {} } }, /At \/a in the seed: "x\/y" cannot be a name.*\$value/],
    [{ a: [{}, { "jcr:primaryType": 5 }] }, /At \/a\[2\] .*jcr:primaryType/],
    [{ "jcr:mixinTypes": "mix:title" }, /must be a list/],
    [{ when: { $date: "2023-02-30" } }, /\$date of "when".*not a date/],
    [{ when: { $date: "2023-02-01T10:00" } }, /not a date/],
    [{ price: { $decimal: 1.1 } }, /put it in quotes/],
    [{ data: { $base64: "no!" } }, /not base64/],
    ["missing.yaml", /Cannot read the seed file "missing.yaml"/],
    [".", /not a file/],
    [[1], /JSON or YAML file, or the nodes/],
  ])("%j is turned down with the place and the reason", async (seed, says) => {
    await expect(seeded(seed)).rejects.toMatchObject({
      kind: "invalid",
      message: expect.stringMatching(says),
    });
  });

  it.each([
    ["list.json", "[{}]", /top of the seed file "list.json" must be a map/],
    ["broken.json", '{\n"a": }', /broken\.json.*2/],
  ])("in %s is turned down with the file's name", async (name, content, says) => {
    await expect(fromFile(name, content)).rejects.toThrow(says);
  });
});
