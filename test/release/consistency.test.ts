import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { defineConnector } from "../../connectors/sdk/index.js";
import { loadConfig, resolveConfig } from "../../gateway/index.js";
import { collect, folderOf, sharedGateway } from "../clients/typescript/fixture.js";
import { runCli } from "../support/cli.js";
import { testGateway } from "../support/gateway.js";

const folder = folderOf({
  "latin.yaml": Buffer.from("# Café\nlisten: 127.0.0.1:0\nhttp: false\n", "latin1"),
});

const listed: string[] = [];
const counting = defineConnector({
  name: "counting",
  open: () => ({
    get: (path) => (path.isRoot ? { type: "nt:folder" } : { type: "nt:file", leaf: true }),
    list(path) {
      listed.push(String(path));
      return path.isRoot ? ["a.txt", "b.txt"] : [];
    },
  }),
});

const { server, client } = await sharedGateway({
  sources: { counting: { connector: counting, cache: { ttl: 0 } } },
  projections: [{ source: "counting" }],
});
const graftway = (line: string) => runCli(line.split(" "), { server });

describe("what is missing", () => {
  it("is no absent node if it is the workspace", async () => {
    expect(await client.find("/nope")).toBeUndefined();
    await expect(client.inWorkspace("nope").find("/")).rejects.toMatchObject({
      kind: "not-found",
      reason: "NO_SUCH_WORKSPACE",
    });
  });

  it("has a reason of its own if it is a source", async () => {
    await expect(client.federation.mount("nope")).rejects.toMatchObject({ reason: "NO_SUCH_SOURCE" });
  });
});

describe("the command line, as a shell", () => {
  it("does not copy a folder into itself", async () => {
    await client.create("/d/sub", {}, { parents: true });
    const { code, stderr } = await graftway("cp /d /d/sub");

    expect([code, stderr]).toEqual([1, 'graftway: Cannot copy "/d" into itself, as "/d/sub/d".\n']);
    expect(await collect(client.list("/d/sub"))).toEqual([]);
    expect((await graftway("cp /d /d2")).code).toBe(0);
  });

  it("lists a file as itself, and an empty folder as nothing", async () => {
    await client.create("/empty", {}, { type: "nt:folder" });

    expect((await graftway("ls /counting/a.txt")).stdout).toBe("a.txt\n");
    expect((await graftway("ls /empty")).stdout).toBe("");
  });

  it("does not ask files for children in a tree", async () => {
    listed.length = 0;
    expect((await graftway("tree /counting")).lines).toHaveLength(3);
    expect(listed).toEqual(["/"]);
  });

  it("shows the content child of a file that came from JCR", async () => {
    await client.commit([
      { op: "create", path: "/jcr/f", type: "nt:file", parents: true },
      { op: "create", path: "/jcr/f/jcr:content" },
    ]);
    expect((await graftway("tree /jcr")).lines).toEqual(["/jcr", "└── f", "    └── jcr:content"]);
  });
});

describe("fields of one name", () => {
  it("take depth 0 as the node alone, in a schema's binding too", async () => {
    await client.create("/bound", { n: 1 });
    await client.schemas.bind("/bound", { required: ["n"] }, { depth: 0 });

    expect(await client.schemas.list()).toMatchObject([{ path: "/bound", depth: 0 }]);
    expect(await client.create("/bound/free")).toMatchObject({ path: "/bound/free" });
  });

  it("refuse a negative page size, for referrers too", async () => {
    await expect(collect(client.referrers("/", { pageSize: -1 }))).rejects.toMatchObject({ kind: "invalid" });
  });
});

describe("the configuration", () => {
  it("has connectors take durations and sizes as the gateway does", async () => {
    const sources = {
      docs: { connector: "filesystem", options: { root: ".", poll: "2s" } },
      scratch: { connector: "memory", options: { maxSize: "1MB" } },
    };
    expect((await resolveConfig({ sources }, folder)).sources).toMatchObject({
      docs: { checkedOptions: { poll: 2000 } },
      scratch: { checkedOptions: { maxSize: 2 ** 20 } },
    });
  });

  it("logs a code page that it had to assume", async () => {
    const { gateway, logs, close } = await testGateway();
    onTestFinished(close);
    await gateway.reconfigure(await loadConfig(join(folder, "latin.yaml")));

    expect(logs.map(({ msg }) => msg)).toContainEqual(expect.stringMatching(/latin.yaml .*windows-1252/));
  });
});
