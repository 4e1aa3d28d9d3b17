import fs from "node:fs";
import { describe, expect, it } from "vitest";
import { Binary } from "../../../model/binary.js";
import { GraftwayError } from "../../../model/error.js";
import { at, connect, failure, openSource, unprivileged } from "./source.js";

const data = (value) => ({ "jcr:data": value });

/** An upload that stops halfway until it is told how to end. */
function upload() {
  let reachHalfway, finish, cutOff;
  const halfway = new Promise((resolve) => (reachHalfway = resolve));
  const end = new Promise((resolve, reject) => ([finish, cutOff] = [resolve, reject]));

  async function* open() {
    yield Buffer.from("first ");
    reachHalfway();
    await end;
    yield Buffer.from("second");
  }
  return { properties: data(new Binary({ open })), halfway, finish, cutOff };
}

describe("creating", () => {
  it("makes a file if there are bytes or its type says so, and else a folder", async () => {
    const { create, get, text } = await openSource();
    await create("/folder");
    await create("/folder/empty", {}, { type: "nt:file" });
    const { document } = await create("/folder/text", data("é😀"));

    expect((await get("/folder")).type).toBe("nt:folder");
    expect([await text("/folder/empty"), await text("/folder/text")]).toEqual(["", "é😀"]);
    expect(document).toEqual(await get("/folder/text"));
  });

  it.each([
    ["/file", data("x"), {}, "already-exists"],
    ["/file", {}, { sibling: true }, "already-exists"],
    ["/none/new", {}, {}, "not-found"],
    ["/file/new", {}, {}, "refused"],
    ["/new.key", data("x"), {}, "refused"],
    ["/new", {}, { type: "nt:unstructured" }, "refused"],
    ["/new", data("x"), { type: "nt:folder" }, "refused"],
    ["/new", { owner: "me" }, {}, "refused"],
    ["/new", data(5), {}, "invalid"],
    ["/new", data(new Binary({ size: 5 })), {}, "invalid"],
    [`/${"n".repeat(300)}`, data("x"), {}, "invalid"],
  ])("leaves nothing behind when %s with %j %j fails as %s", async (path, properties, more, kind) => {
    const { create, root, text } = await openSource({ file: "old" }, { exclude: "*.key" });
    await expect(create(path, properties, more)).rejects.toEqual(failure(kind));
    expect([fs.readdirSync(root), await text("/file")]).toEqual([["file"], "old"]);
  });

  it("does not replace a file that another program made during the upload", async () => {
    const { create, disk, text } = await openSource();
    const { properties, halfway, finish } = upload();
    const creating = create("/file", properties);

    await halfway;
    fs.writeFileSync(disk("file"), "theirs");
    finish();
    await expect(creating).rejects.toEqual(failure("already-exists", '"/file"'));
    expect(await text("/file")).toBe("theirs");
  });

  it("writes, moves and removes names that are not UTF-8", async () => {
    const { create, move, remove, root, text } = await openSource();
    await create("/d\uefe9");
    await create("/d\uefe9/f\uefe8", data("x"));
    await move("/d\uefe9", "/e\uefff");

    expect([fs.readdirSync(root, "latin1"), await text("/e\uefff/f\uefe8")]).toEqual([["e\xff"], "x"]);
    await remove("/e\uefff");
    expect(fs.readdirSync(root)).toEqual([]);
  });
});

describe("replacing", () => {
  it("shows the old bytes and no temporary file until the upload is whole, and keeps the mode", async () => {
    const { patch, disk, root, text, names, get } = await openSource({ file: "old" });
    fs.chmodSync(disk("file"), 0o640);
    const { properties, halfway, finish } = upload();
    const patching = patch("/file", properties);

    await halfway;
    const temporary = fs.readdirSync(root).find((name) => name !== "file");
    expect([await text("/file"), await names(), await get(`/${temporary}`)]).toEqual([
      "old",
      ["file"],
      undefined,
    ]);
    expect(fs.statSync(disk(temporary)).mode & 0o777).toBe(0o600);

    finish();
    await patching;
    expect([await text("/file"), fs.readdirSync(root)]).toEqual(["first second", ["file"]]);
    expect(fs.statSync(disk("file")).mode & 0o777).toBe(0o640);
  });

  it.each(["cut off", "cancelled"])("keeps the old bytes when the upload is %s", async (how) => {
    const { write, root, text } = await openSource({ file: "old" });
    const { properties, halfway, finish, cutOff } = upload();
    const controller = new AbortController();
    const patching = write({ op: "patch", path: "/file", set: properties, unset: [] }, controller.signal);

    await halfway;
    if (how === "cut off") cutOff(new GraftwayError("cancelled", "The upload was cut off."));
    else finish(controller.abort());

    await expect(patching).rejects.toThrow();
    await expect.poll(() => fs.readdirSync(root)).toEqual(["file"]);
    expect(await text("/file")).toBe("old");
  });

  it("checks the version again after the upload, and keeps no other writer waiting for it", async () => {
    const { patch, get, text } = await openSource({ file: "old" });
    const { version } = await get("/file");
    const { properties, halfway, finish } = upload();
    const slow = patch("/file", properties, { version });

    await halfway;
    await patch("/file", data("quick"), { version });
    finish();
    await expect(slow).rejects.toEqual(failure("conflict", '"/file"'));
    expect(await text("/file")).toBe("quick");
  });

  it("loses no increment among writers on two sources and through a link", async () => {
    const first = await openSource({ count: "0" });
    fs.symlinkSync("count", first.disk("alias"));
    const second = await connect(first.root);

    async function increment({ get, text, patch }, path) {
      for (;;) {
        const { version } = await get(path);
        const next = String(Number(await text(path)) + 1);
        const outcome = await patch(path, data(next), { version }).catch((error) => error);
        if (outcome.kind !== "conflict") return;
      }
    }
    await Promise.all(
      Array.from({ length: 16 }, (_, i) => increment(i % 2 ? first : second, i % 3 ? "/count" : "/alias")),
    );

    expect(await first.text("/count")).toBe("16");
    expect(fs.lstatSync(first.disk("alias")).isSymbolicLink()).toBe(true);
  });

  it("does not override a read-only mode", async () => {
    const { patch, disk, root, text } = await openSource({ file: "old" });
    fs.chmodSync(root, 0o777);
    fs.chmodSync(disk("file"), 0o444);

    await unprivileged(() =>
      expect(patch("/file", data("new"))).rejects.toEqual(failure("refused", "permission")),
    );
    expect(await text("/file")).toBe("old");
  });

  it.each([1_600_000_000_123, 1_700_000_000_007, 0, -500])(
    "stores the modification time %d",
    async (time) => {
      const { patch, create, get } = await openSource({ old: "" });
      const modified = { "jcr:lastModified": new Date(time) };
      await patch("/old", modified);
      await create("/new", { ...data(""), ...modified });

      expect([await get("/old"), await get("/new")]).toMatchObject([
        { properties: modified },
        { properties: modified },
      ]);
    },
  );

  it("holds a file's bytes and time, and nothing else", async () => {
    const { connector, patch } = await openSource({ file: "", "folder/": "" });
    const others = ["jcr:lastModified", "jcr:mimeType", "jcr:mixinTypes", "owner"];

    expect(await connector.holds(at("/file"), others)).toEqual(["jcr:lastModified"]);
    expect(await connector.holds(at("/folder"), others)).toEqual([]);
    expect(await connector.holds(at("/new"), ["jcr:data", ...others])).toEqual([
      "jcr:data",
      "jcr:lastModified",
    ]);
    await expect(patch("/file", {}, { unset: ["jcr:data"] })).rejects.toEqual(failure("refused"));
    await expect(patch("/folder", data("x"))).rejects.toEqual(failure("refused"));
  });
});

describe("moving and removing", () => {
  const files = { "a/b/file": "1", other: "2", "empty/": "" };

  it.each([
    ["/other", "/a/b/file", "already-exists"],
    ["/a", "/empty", "already-exists"],
    ["/a", "/a/b/inside", "invalid"],
    ["/none", "/new", "not-found"],
    ["/other", "/none/new", "not-found"],
    ["/", "/new", "refused"],
  ])("changes nothing when %s to %s fails as %s", async (from, to, kind) => {
    const { move, walk } = await openSource(files);
    const before = await walk();
    await expect(move(from, to)).rejects.toEqual(failure(kind));
    expect(await walk()).toEqual(before);
  });

  it("lets one of several moves have a name", async () => {
    const { move, names } = await openSource({ a: "", b: "", "c/": "", "d/": "" });
    const outcomes = await Promise.allSettled([..."abcd"].map((name) => move(`/${name}`, "/taken")));
    expect(outcomes.filter(({ status }) => status === "fulfilled")).toHaveLength(1);
    expect(await names()).toHaveLength(4);
  });

  it("moves and removes a link, never its target", async () => {
    const { move, remove, disk, text, walk } = await openSource(files);
    fs.symlinkSync("a", disk("link"));
    fs.symlinkSync("../other", disk("empty/inner"));

    await move("/link", "/empty/link");
    expect(await text("/empty/link/b/file")).toBe("1");
    await remove("/empty/link");
    await remove("/empty");
    expect(await walk()).toEqual(["/a", "/a/b", "/a/b/file", "/other"]);
  });

  it("neither destroys nor reveals what the globs hide", async () => {
    const { move, remove, disk } = await openSource(
      { "a/b/id.key": "", "c/.git/x": "" },
      { exclude: ["a/**/*.key", ".git"] },
    );

    await expect(remove("/a")).rejects.toEqual(failure("refused", "hides"));
    await expect(move("/a", "/public")).rejects.toEqual(failure("refused", "differently"));
    await move("/c", "/d");
    expect([fs.existsSync(disk("a/b/id.key")), fs.existsSync(disk("d/.git/x"))]).toEqual([true, true]);
  });

  it("refuses another version, and the root", async () => {
    const { move, remove } = await openSource(files);
    await expect(move("/other", "/new", { version: "old" })).rejects.toEqual(failure("conflict"));
    await expect(remove("/a", { version: "old" })).rejects.toEqual(failure("conflict"));
    await expect(remove("/")).rejects.toEqual(failure("refused"));
  });
});
