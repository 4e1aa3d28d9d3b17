import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Binary, defineConnector, GraftwayError } from "../../../connectors/sdk/index.js";
import { type CliOptions, runCli, startCli } from "../../support/cli.js";
import { certificateIn, folderOf, sharedGateway, startRecorder } from "../typescript/fixture.js";
import { startRelay, vacantAddress } from "../typescript/relay.js";

const big = randomBytes(2_000_000);
const root = folderOf({
  "big.bin": big,
  "odd/photo[2]": "",
  "odd/\x1b[2Jline\nbreak": "",
  "out/old.txt": "old",
});
const local = folderOf({ "new.txt": "new", "site/photo[2]": "photo", "site/css/main.css": "body {}" });
const { cert, key, files } = certificateIn(local);

const file = { type: "nt:file", properties: { "jcr:data": new Binary({ size: 4 }) } };

/** A source with one folder that cannot be listed, and one file that cannot be read. */
const broken = defineConnector({
  name: "broken",
  open: () => ({
    get: (path) => (path.name.endsWith(".txt") ? file : { type: "nt:folder" }),
    list(path) {
      if (path.name === "bad") throw new GraftwayError("refused", "The folder bad is unreadable.");
      if (path.name === "a") return ["good.txt", "torn.txt"];
      return path.isRoot ? ["a", "bad", "z"] : [];
    },
    read(path) {
      if (path.name === "torn.txt") throw new GraftwayError("refused", "The file torn.txt is unreadable.");
      return Buffer.from("good");
    },
  }),
});

const { server, client } = await sharedGateway({
  sources: {
    docs: { connector: "filesystem", options: { root }, writable: true },
    broken: { connector: broken },
  },
  projections: [{ source: "docs" }, { source: "broken" }],
});

const graftway = (line: string, options?: CliOptions) =>
  runCli(line.split(" "), { server, cwd: local, ...options });
const textOf = (name: string) => readFileSync(join(root, name), "utf8");
const failure = (cause: RegExp) => ({ code: 1, stdout: "", stderr: expect.stringMatching(cause) });
const success = { code: 0, stderr: "" };

describe("reaching a gateway", () => {
  it("says what to do when none answers", async () => {
    const address = await vacantAddress();
    const run = await graftway(`ls --server ${address}`);

    expect(run).toMatchObject(failure(/"graftway serve"/));
    expect(run.stderr).toContain(`No gateway answers at ${address}`);
  });

  it("takes its options before the command, after it, and from the environment", async () => {
    const { address, calls } = await startRecorder();
    await graftway(`--server ${address} --token one mounts --workspace draft`);
    await graftway("mounts", { server: address, env: { GRAFTWAY_TOKEN: "two" } });

    expect(calls).toEqual([
      { authorization: "Bearer one", workspace: "draft" },
      { authorization: "Bearer two", workspace: "" },
    ]);
  });

  it("speaks mutual TLS, with a certificate that was saved as UTF-16", async () => {
    const { address } = await startRelay(server, { cert, key, ca: cert, requestCert: true });
    writeFileSync(join(local, "ca.pem"), `\uFEFF${cert.replaceAll("\n", "\r\n")}`, "utf16le");

    const flags = `--tls-ca ca.pem --tls-cert ${files.cert} --tls-key ${files.key}`;
    expect(
      await graftway(`get / ${flags}`, { server: address.replace("127.0.0.1", "localhost") }),
    ).toMatchObject(success);
  });
});

describe("reading", () => {
  it("escapes control characters in names, and gives them exactly as JSON", async () => {
    expect((await graftway("ls /docs/odd")).lines).toEqual(["\\u001b[2Jline\\nbreak", "photo[2][1]"]);

    const [node] = (await graftway("ls /docs/odd --json --limit 1")).json;
    expect(Object.keys(node)).toEqual([
      "key",
      "path",
      "name",
      "primaryType",
      "mixinTypes",
      "etag",
      "properties",
    ]);
    expect(node.name).toBe("\x1b[2Jline\nbreak");
  });

  it("prints bytes unchanged, by key", async () => {
    const { key } = await client.get("/docs/big.bin");
    expect((await graftway(`cat --key ${key}`)).bytes.equals(big)).toBe(true);
  });

  it("ends quietly when its reader has seen enough", async () => {
    const run = startCli(["cat", "/docs/big.bin"], { server });
    await once(run.child.stdout, "data");
    run.child.stdout.destroy();

    await run.exited;
    expect(run).toMatchObject(success);
  });

  it("draws the rest of a tree around a part that cannot be listed", async () => {
    const run = await graftway("tree /broken");

    expect(run.lines).toEqual([
      "/broken",
      "├── a",
      "│   ├── good.txt",
      "│   └── torn.txt",
      "├── bad",
      "└── z",
    ]);
    expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining("unreadable") });
    expect(await graftway("tree /broken --depth 1")).toMatchObject(success);
  });

  it.each([
    ["get /docs/nope", /^graftway: .*\/docs\/nope/],
    ["get", /Give a path, or --key/],
    ["ls --max-age 5", /with its unit/],
    ["set /docs", /nothing to change/],
    ["rm /docs/big.bin --etag ", /It is empty/],
    ["rm -f /docs/big.bin --workspace nope", /no workspace "nope"/],
    ["put nope.txt /docs/", /no local file "nope.txt"/],
    ["put site /docs/", /Add -r/],
    ["put - /docs", /Add a name/],
  ])("explains why it cannot %s", async (line, cause) => {
    expect(await graftway(line)).toMatchObject(failure(cause));
  });
});

describe("writing", () => {
  it("changes nothing under an old etag", async () => {
    const { etag } = await client.create("/guarded", { n: 1 });

    expect(await graftway(`set /guarded n:=2 --etag ${etag}`)).toMatchObject(success);
    expect(await graftway(`set /guarded n:=3 --etag ${etag}`)).toMatchObject(failure(/etag/));
    expect((await client.get("/guarded")).properties).toEqual({ n: 2 });
  });

  it("puts files and folders into a folder, and reports a link that it skips", async () => {
    symlinkSync("..", join(local, "site/loop"));

    expect(await graftway("put -r new.txt site /docs/out")).toMatchObject(failure(/Skipped "site\/loop"/));
    expect(["new.txt", "site/photo[2]", "site/css/main.css"].map((name) => textOf(`out/${name}`))).toEqual([
      "new",
      "photo",
      "body {}",
    ]);
  });

  it("copies a file over a file, but never onto itself, and never moves over one", async () => {
    await client.write("/fresh.txt", "fresh");

    expect(await graftway("cp /fresh.txt /docs/out/old.txt")).toMatchObject(success);
    expect(await graftway("cp /docs/out/old.txt /docs/out")).toMatchObject(failure(/same node/));
    expect(await graftway("mv /docs/big.bin /docs/out/old.txt")).toMatchObject(failure(/exists/));
    expect(textOf("out/old.txt")).toBe("fresh");
  });

  it("says where the copied part of an incomplete copy is", async () => {
    const run = await graftway("cp /broken/a /docs/copy");

    expect(run).toMatchObject(failure(/incomplete.*unreadable.*"\/docs\/copy"/));
    expect(textOf("copy/good.txt")).toBe("good");
  });

  it("names the option that creates missing parents", async () => {
    expect(await graftway("create /no/such")).toMatchObject(failure(/"\/no".*-p/));
  });

  it("removes what it can, and takes descendants only with -r", async () => {
    await client.commit(["/full/child", "/leaf"].map((path) => ({ op: "create", path, parents: true })));

    expect(await graftway("rm /full /leaf")).toMatchObject(failure(/\/full.*-r/));
    expect(await client.getMany(["/full", "/leaf"])).toMatchObject([{ name: "full" }, { kind: "not-found" }]);
    expect(await graftway("rm -rf /full /leaf")).toMatchObject(success);
    expect(await client.find("/full")).toBeUndefined();
  });
});

describe("watching and federating", () => {
  it("prints a line of JSON for each change of the kinds asked for", async () => {
    await client.create("/watched");
    const run = startCli(["watch", "/watched", "--kinds", "moved"], { server });
    await expect.poll(() => run.json).toEqual([{ type: "ready", path: "/watched" }]);

    await client.move(await client.create("/watched/a"), "/watched/b");
    await expect
      .poll(() => run.json.slice(1))
      .toEqual([{ type: "moved", path: "/watched/b", from: "/watched/a" }]);
  });

  it("mounts under the default alias after a final slash", async () => {
    expect((await graftway("mount docs:/odd /shelf/ --json")).json).toMatchObject([{ path: "/shelf/odd" }]);
  });

  it("shows the sources, and evicts one from the cache", async () => {
    await client.get("/broken/a");

    expect((await graftway("sources")).stdout).toMatch(/^docs +filesystem +up +writable +\w+ +30s +\d+/m);
    expect((await graftway("invalidate --source broken --json")).json[0].evicted).toBeGreaterThan(0);
  });
});
