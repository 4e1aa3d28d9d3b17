import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { namesInMountTable } from "../../../connectors/filesystem/mount-names.js";
import { at, connect, openSource } from "./source.js";

const { signal } = new AbortController();

async function outline(connector, path, request) {
  const found = [];
  let token;
  do {
    const page = await connector.list(at(path), { ...request, token }, signal);
    found.push(...page.children.map(({ name, document }) => [name, document.type, document.leaf]));
    token = page.next;
  } while (token);
  return found;
}

it.each([
  {},
  { symlinks: "follow" },
  { symlinks: "follow", exclude: ["real/*.log", "skip/"] },
  { symlinks: "follow", include: ["*.txt"] },
])("lists the same children with no properties as with all, given %j", async (options) => {
  const names = ["a.txt", "b.log", "é.txt", "real/c.txt", "real/d.log", "skip/e.txt", "store/data", "token"];
  const { root, disk, outside } = await openSource(Object.fromEntries(names.map((name) => [name, ""])));
  fs.symlinkSync("real", disk("alias"));
  fs.symlinkSync("a.txt", disk("link.txt"));
  fs.symlinkSync(outside, disk("out"));
  fs.writeFileSync(Buffer.concat([Buffer.from(disk("raw")), Buffer.of(0xff)]), "");
  execFileSync("mkfifo", [disk("pipe.txt")]);
  const { connector, get } = await connect(root, options, [disk("store"), disk("token")]);

  for (const path of ["/", "/real", "/alias"]) {
    if (!(await get(path))) continue;

    const whole = await outline(connector, path, { limit: 100 });
    expect(whole).not.toEqual([]);
    for (const limit of [1, 3, 100])
      expect(await outline(connector, path, { limit, properties: [] })).toEqual(whole);
  }
});

it("hides a hard link to a hidden file, even one that is made after a listing", async () => {
  const { root, disk, outside } = await openSource({ a: "" });
  const store = join(outside, "store");
  fs.mkdirSync(store);
  fs.writeFileSync(join(store, "data"), "");
  const { connector } = await connect(root, {}, [store]);
  const names = async () =>
    (await outline(connector, "/", { limit: 9, properties: [] })).map(([name]) => name);

  expect(await names()).toEqual(["a"]);
  fs.linkSync(join(store, "data"), disk("twin"));
  expect(await names()).toEqual(["a"]);
});

it("hides a file that only its inode gives away, though it has no hard link", async () => {
  const { root, disk, outside } = await openSource({ a: "", key: "" });
  const secrets = join(outside, "secrets");
  fs.mkdirSync(secrets);
  fs.symlinkSync(disk("key"), join(secrets, "current"));
  const { connector } = await connect(root, {}, [secrets]);

  for (const properties of [undefined, []])
    expect((await outline(connector, "/", { limit: 9, properties })).map(([name]) => name)).toEqual(["a"]);
});

it("knows the names at both ends of a mount, under which a hidden file could show", () => {
  const table = [
    "21 1 8:1 / / rw - ext4 /dev/sda1 rw",
    "22 21 8:1 /srv/token /data/my\\040caf\xc3\xa9 ro shared:1 - ext4 /dev/sda1 rw",
    "",
  ];
  expect(namesInMountTable(table.join("\n"))).toEqual(["token", "my café"]);
});

it("looks up no file for names alone", async () => {
  const { connector } = await openSource({ a: "", b: "", "folder/": "" });
  const lstat = vi.spyOn(fs, "lstat");
  onTestFinished(() => lstat.mockRestore());

  await outline(connector, "/", { limit: 9, properties: [] });
  expect(lstat.mock.calls.map(([path]) => String(path).split("/").at(-1))).toEqual(["folder"]);
});
