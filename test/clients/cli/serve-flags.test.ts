import { homedir } from "node:os";
import { resolve } from "node:path";
import { describe, expect, it } from "vitest";
import { overlayOf } from "../../../clients/cli/local/serve-flags.js";
import { resolveConfig } from "../../../gateway/app/config/load.js";
import { projectedPath } from "../../../gateway/app/config/projections.js";

const FILE = {
  log: "warn",
  sources: { docs: { connector: "memory" } },
  projections: [{ source: "docs", alias: "old" }],
};

const overlaid = async (flags) => overlayOf(flags)(await resolveConfig(FILE, "/elsewhere"));

describe("the flags of serve", () => {
  it("win over the file, with paths from the current folder", async () => {
    expect(await overlaid({ listen: "localhost:1", http: "false", store: "data" })).toMatchObject({
      listen: { host: "localhost", port: 1 },
      http: false,
      store: resolve("data"),
      log: "warn",
    });
  });

  it("add mounts beside the file's, under source names that are free", async () => {
    const { sources, projections } = await overlaid({ mount: ["/docs=.", "/local=~", "/a/b c/=."] });

    expect(projections.map(projectedPath).map(String)).toEqual(["/old", "/docs", "/local", "/a/b c"]);
    expect(Object.keys(sources)).toEqual(["docs", "docs-2", "local-2", "a-b-c"]);
    expect(sources["docs-2"]).toMatchObject({ writable: false, options: { root: resolve(".") } });
    expect(sources["local-2"].options.root).toBe(homedir());
  });

  it("make only the mounts writable", async () => {
    const { sources } = await overlaid({ mount: ["/mine=."], writable: true });
    expect([sources.mine.writable, sources.docs.writable]).toEqual([true, false]);
  });

  it("hand a MongoDB URI over whole", async () => {
    const uri = "mongodb://me:pw@localhost:1,localhost:2/shop?replicaSet=rs";
    const { sources } = await overlaid({ mount: [`/db=${uri}`] });
    expect(sources.db).toMatchObject({ connector: "mongodb", options: { uri } });
  });

  it.each([
    [{ mount: ["./docs"] }, "expected /at=DIR"],
    [{ mount: ["/=."] }, "a name of its own"],
    [{ mount: ["/a=./no-such-folder"] }, "there is no folder"],
    [{ mount: ["/old=."] }, "--mount /old: something else is mounted there"],
    [{ mount: ["/a=postgres://me:hunter2@localhost"] }, '"/a=postgres://***@localhost": it takes a folder'],
    [{ writable: true }, "--writable applies to --mount"],
    [{ listen: "50051" }, "--listen takes HOST:PORT"],
    [{ log: "loud" }, "--log takes one of trace"],
  ])("are refused for %j", async (flags, message) => {
    await expect(overlaid(flags)).rejects.toThrow(message);
  });
});
