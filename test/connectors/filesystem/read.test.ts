import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { decodeName, encodeName, isFileName } from "../../../connectors/filesystem/names.js";
import { filesystemOptions } from "../../../connectors/filesystem/options.js";
import { Path } from "../../../model/path.js";
import { at, connect, failure, openSource, temporaryFolder, unprivileged } from "./source.js";

const MIB = 1024 * 1024;
const descriptors = () => fs.readdirSync("/dev/fd").length;

describe("documents", () => {
  it("shows a file as one node with its size, type and time", async () => {
    const { get, disk, names } = await openSource({ "a/Read Me.MD": "héllo" });
    fs.utimesSync(disk("a/Read Me.MD"), 1, 1_000_000);

    expect(await get("/a/Read Me.MD")).toMatchObject({
      type: "nt:file",
      properties: {
        "jcr:data": { size: 6 },
        "jcr:mimeType": "text/markdown",
        "jcr:lastModified": new Date(1e9),
      },
    });
    expect(await get("/a")).toMatchObject({ type: "nt:folder", properties: {} });
    expect(await names("/a/Read Me.MD")).toEqual([]);
  });

  it("takes the MIME type from the extension, the operator's choice first", async () => {
    const { page } = await openSource(
      { "a.ts": "", "b.unheard": "", json: "" },
      { mimeTypes: { TS: "text/x-ts" } },
    );
    const types = (await page("/", 9)).children.map(({ document }) => document.properties["jcr:mimeType"]);
    expect(types).toEqual(["text/x-ts", "application/octet-stream", "application/octet-stream"]);
  });

  it.each(["/none", "/file/below", "/file[2]", `/${"long".repeat(100)}`])(
    "finds nothing at %s",
    async (path) => {
      const { get, page, bytes } = await openSource({ file: "x" });
      expect([await get(path), await page(path, 1), await bytes(path)]).toEqual([
        undefined,
        undefined,
        undefined,
      ]);
    },
  );

  it("changes a file's version with an edit that keeps its size and time, and never a folder's", async () => {
    const { get, disk } = await openSource({ "a/b": "one" });
    fs.utimesSync(disk("a/b"), 1, 1);
    const [folder, file] = [await get("/a"), await get("/a/b")];

    fs.writeFileSync(disk("a/c"), "");
    await expect
      .poll(async () => {
        fs.writeFileSync(disk("a/b"), "two");
        fs.utimesSync(disk("a/b"), 1, 1);
        return (await get("/a/b")).version;
      })
      .not.toBe(file.version);
    expect(await get("/a")).toEqual(folder);
  });
});

describe("names", () => {
  const awkwardBytes = fc.array(
    fc.constantFrom(0x61, 0x80, 0xa9, 0xbe, 0xbf, 0xc3, 0xe9, 0xed, 0xee, 0xef, 0xf0, 0x9f),
  );

  it("maps any bytes to valid text and back", () => {
    fc.assert(
      fc.property(awkwardBytes, (bytes) => {
        const raw = Buffer.from(bytes).toString("latin1");
        const name = decodeName(raw);
        expect([name.isWellFormed(), isFileName(name), encodeName(name)]).toEqual([true, true, raw]);
      }),
      { numRuns: 2000 },
    );
  });

  it("leads from every listed path back to the same file", async () => {
    const { root, names, text } = await openSource();
    const plain = ["a b", "a%20b", "100%", "note", "note ", "photo", "photo[2]", "12:30.log", "a\\b", "x\ny"];
    const unicode = ["é", "e\u0301", "a\ufffd", "a\uefe9", "\ufeffbom", "😀"];
    const all = [
      ...[...plain, ...unicode].map((name) => Buffer.from(name)),
      Buffer.of(0x61, 0xe9),
      Buffer.of(0x61, 0xe8),
    ];
    for (const name of all)
      fs.writeFileSync(Buffer.concat([Buffer.from(`${root}/`), name]), name.toString("hex"));

    const listed = await names("/", 1);
    const contents = await Promise.all(listed.map((name) => text(String(Path.of(name)))));
    expect(contents).toEqual(all.sort(Buffer.compare).map((name) => name.toString("hex")));
    expect(listed).toEqual(expect.arrayContaining(plain));
  });

  it("gives no file a second name", async () => {
    const { get, create } = await openSource({ é: "" });
    expect(await get("/\uefc3\uefa9")).toBeUndefined();
    await expect(create("/\uefc3\uefa8")).rejects.toEqual(failure("refused"));
  });
});

describe("globs", () => {
  const files = {
    ".env": "",
    "a.md": "",
    "doc/b.md": "",
    "doc/c.txt": "",
    "doc/out/d.md": "",
    "out/e.md": "",
  };

  it.each([
    [{ exclude: ".*" }, "/a.md /doc /doc/b.md /doc/c.txt /doc/out /doc/out/d.md /out /out/e.md"],
    [{ exclude: ["out", "*.txt"] }, "/.env /a.md /doc /doc/b.md"],
    [{ exclude: ["/out", "doc/*.md"] }, "/.env /a.md /doc /doc/c.txt /doc/out /doc/out/d.md"],
    [{ exclude: ["**/out/**", "a.md/", "*.txt"] }, "/.env /a.md /doc /doc/b.md"],
    [{ include: "*.md", exclude: "out/" }, "/a.md /doc /doc/b.md"],
    [{ include: "doc/out" }, "/doc /doc/out /doc/out/d.md /out"],
  ])("applies %j to listing, getting and reading alike", async (options, expected) => {
    const { walk, get, text } = await openSource(files, options);
    const shown = expected.split(" ");
    expect(await walk()).toEqual(shown);

    for (const path of Object.keys(files).map((name) => `/${name}`)) {
      expect([path, !!(await get(path)), (await text(path)) === ""]).toEqual([
        path,
        shown.includes(path),
        shown.includes(path),
      ]);
    }
  });

  it("hides a name with a line break in it like any other", async () => {
    const { walk } = await openSource({ "a\nb/c\n.key": "" }, { exclude: "**/*.key" });
    expect(await walk()).toEqual(["/a\nb"]);
  });

  it.each([{ exclude: "!keep" }, { include: [""] }, { symlinks: true }, { rot: "." }])(
    "refuses %j",
    (options) => {
      expect(filesystemOptions.safeParse({ root: ".", ...options }).success).toBe(false);
    },
  );
});

describe("links", () => {
  async function linked(options = {}) {
    const source = await openSource(
      { "a/file": "inside", "b/": "", ".env": "secret" },
      { exclude: ".env", ...options },
    );
    fs.writeFileSync(join(source.outside, "secret"), "secret");
    fs.mkdirSync(`${source.root}-sibling`);

    const links = {
      ...{ "a/up": "..", "a/here": ".", dangling: "nowhere", loop: "loop", env: ".env" },
      ...{ out: "../secret", outer: source.outside, sibling: "../root-sibling" },
      ...{ alias: "a/file", "a/to-b": "../b", "b/to-a": source.disk("a") },
    };
    for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, source.disk(name));
    return source;
  }

  it("follows those that stay inside, and a walk ends", async () => {
    const { walk, text } = await linked();
    expect(await walk()).toEqual(["/a", "/a/file", "/a/to-b", "/alias", "/b", "/b/to-a", "/b/to-a/file"]);
    expect([await text("/alias"), await text("/b/to-a/file")]).toEqual(["inside", "inside"]);
  });

  it.each([
    ["/", "/"],
    ["/a/file", "/a/file"],
    ["/a/new/deeper", "/a/new/deeper"],
    ["/alias", "/a/file"],
    ["/a/to-b", "/b"],
    ["/b/to-a/file", "/a/file"],
    ["/b/to-a/new/deeper[2]", "/a/new/deeper[2]"],
    ["/alias/below", "/a/file/below"],
    ["/a/to-b/to-a/file", "/a/to-b/to-a/file"],
    ["/dangling", "/dangling"],
    ["/env", "/env"],
    ["/outer/secret", "/outer/secret"],
  ])("gives the real path of %s as %s", async (path, real) => {
    const { realPath } = await linked();
    expect([await realPath(path), await realPath(real)]).toEqual([real, real]);
  });

  it("resolves no link where links are hidden", async () => {
    const { realPath } = await linked({ symlinks: "hide" });
    expect(await realPath("/b/to-a/file")).toBe("/b/to-a/file");
  });

  it("neither reads nor writes through any other", async () => {
    const { get, text, patch, create, remove, outside } = await linked();
    const paths = [
      "/a/up",
      "/a/up/a",
      "/a/to-b/to-a",
      "/dangling",
      "/loop",
      "/env",
      "/out",
      "/outer/secret",
      "/sibling",
    ];

    for (const path of [...paths, "/../secret", "/outer/root/a/file"]) {
      expect([path, await get(path), await text(path)]).toEqual([path, undefined, undefined]);
      await expect(patch(path, { "jcr:data": "x" })).rejects.toEqual(failure("not-found"));
      await expect(remove(path)).rejects.toEqual(failure("not-found"));
    }
    await expect(create("/outer/new")).rejects.toEqual(failure("not-found"));
    await expect(create("/dangling", { "jcr:data": "x" })).rejects.toEqual(failure("already-exists"));
    expect(fs.readFileSync(join(outside, "secret"), "utf8")).toBe("secret");
  });

  it("hides them all on request", async () => {
    const { walk, text } = await linked({ symlinks: "hide" });
    expect(await walk()).toEqual(["/a", "/a/file", "/b"]);
    expect(await text("/b/to-a/file")).toBeUndefined();
  });
});

describe("what is not a plain file", () => {
  it("refuses a named pipe at once, five times over, and lists its siblings", async () => {
    const { disk, bytes, get, names } = await openSource({ file: "" });
    execFileSync("mkfifo", [disk("pipe")]);

    const reads = await Promise.all(Array.from({ length: 5 }, () => bytes("/pipe").catch((error) => error)));
    expect(reads).toEqual(Array(5).fill(failure("refused", '"/pipe"')));
    await expect(get("/pipe")).rejects.toEqual(failure("refused", "pipe"));
    expect(await names()).toEqual(["file"]);
  });

  it("reports an unreadable folder by its path in the source", async () => {
    const { disk, names, root } = await openSource({ "closed/": "", open: "" });
    fs.chmodSync(disk("closed"), 0);

    await unprivileged(async () => {
      expect(await names()).toEqual(["closed", "open"]);
      const error = await names("/closed").catch((thrown) => thrown);
      expect(error).toEqual(failure("refused", '"/closed": the gateway\'s user lacks permission'));
      expect(error.message).not.toContain(root);
    });
    fs.chmodSync(disk("closed"), 0o700);
  });
});

describe("bytes", () => {
  const content = randomBytes(2 * MIB + 17);

  it("reads any range", async () => {
    const { bytes } = await openSource({ file: content });
    const edge = fc.constantFrom(
      0,
      1,
      1000,
      MIB - 1,
      MIB,
      MIB + 1,
      content.length - 1,
      content.length,
      9 * MIB,
    );

    await fc.assert(
      fc.asyncProperty(edge, fc.option(edge, { nil: undefined }), async (offset, length) => {
        const expected = content.subarray(offset, offset + (length ?? Infinity));
        expect((await bytes("/file", { offset, length })).equals(expected)).toBe(true);
      }),
    );
  });

  async function halfRead() {
    const source = await openSource({ file: content });
    const controller = new AbortController();
    const stream = await source.connector.read(at("/file"), "jcr:data", { offset: 0 }, controller.signal);
    const iterator = stream[Symbol.asyncIterator]();
    const first = (await iterator.next()).value;
    const whole = async () =>
      Buffer.concat([first, await buffer({ [Symbol.asyncIterator]: () => iterator })]);
    return { ...source, controller, whole };
  }

  it("finishes with the old bytes when the file is replaced", async () => {
    const { patch, whole } = await halfRead();
    await patch("/file", { "jcr:data": "new" });
    expect((await whole()).equals(content)).toBe(true);
  });

  it("finishes with the old bytes when the file is appended to", async () => {
    const { disk, whole } = await halfRead();
    fs.appendFileSync(disk("file"), "more");
    expect((await whole()).equals(content)).toBe(true);
  });

  it.each([10, content.length])("fails when the file is rewritten in place with %d bytes", async (size) => {
    const { disk, whole } = await halfRead();
    fs.writeFileSync(disk("file"), Buffer.alloc(size));
    fs.utimesSync(disk("file"), 1, 1);
    await expect(whole()).rejects.toEqual(failure("conflict", "/file"));
  });

  it("keeps no descriptor for a stream that is cancelled while paused, or never read", async () => {
    const before = descriptors();
    const { connector, controller } = await halfRead();
    await connector.read(at("/file"), "jcr:data", { offset: 0 }, new AbortController().signal);

    controller.abort();
    await expect.poll(descriptors).toBeLessThanOrEqual(before);
  });
});

describe("the root", () => {
  it("is unavailable if it is missing or a file at the start", async () => {
    const root = join(temporaryFolder(), "root");
    await expect(connect(root)).rejects.toEqual(failure("unavailable", "does not exist"));
    fs.writeFileSync(root, "");
    await expect(connect(root)).rejects.toEqual(failure("unavailable", "is not a folder"));
  });

  it("is unavailable, not empty, while it is away", async () => {
    const { root, get, names, text, create, watch } = await openSource({ file: "x" });
    fs.renameSync(root, `${root}.away`);

    for (const call of [get, names, text, create, watch]) {
      await expect(call("/file")).rejects.toEqual(failure("unavailable"));
    }
    fs.renameSync(`${root}.away`, root);
    expect(await text("/file")).toBe("x");
  });

  it("is unavailable if it should be a mount point and is not", async () => {
    await expect(openSource({}, { mountPoint: true })).rejects.toEqual(failure("unavailable", "mounted"));
  });

  it("may be a link, which may be pointed elsewhere", async () => {
    const { disk } = await openSource({ "1/file": "one", "2/file": "two" });
    fs.symlinkSync("1", disk("current"));
    const { text, get } = await connect(disk("current"));
    expect(await text("/file")).toBe("one");

    fs.unlinkSync(disk("current"));
    fs.symlinkSync("2", disk("current"));
    await get("/");
    expect(await text("/file")).toBe("two");
  });
});
