import { renameSync, rmSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { pathValue } from "../../../model/scalar.js";
import { runCli } from "../../support/cli.js";
import { testGateway } from "../../support/gateway.js";
import { zip } from "./files.js";
import { collect, CSV_RULE, filesAt, LINES_RULE, propertiesAt, sequencerFolder } from "./folder.js";

const folder = sequencerFolder();
let gateway;
let client;

const at = (path) => () => propertiesAt(client, path);
const stateOf = (path) => async () => (await filesAt(client, path))[0];

beforeAll(async () => {
  const rules = [
    CSV_RULE,
    LINES_RULE,
    { sequencer: "zip", input: "/docs/*.zip", output: "/derived", limits: { unpackedSize: "1MB" } },
    { sequencer: "csv", input: "/own/**/*.csv", output: "/own/rows" },
  ];
  gateway = await testGateway(folder.config(rules), { directory: folder.directory });
  client = gateway.client;
});

afterAll(async () => {
  await gateway.close();
  folder.remove();
});

describe("output", () => {
  it("appears for a new file, says where it came from, follows an edit, and goes with its folders", async () => {
    folder.save("a/b/pay.csv", "id,pay\n007,10\n008,20\n");
    await expect.poll(at("/derived/a/b/pay.csv/2")).toEqual({ id: "008", pay: 20 });
    expect(await client.get("/derived/a/b/pay.csv")).toMatchObject({
      mixinTypes: ["mode:derived"],
      properties: {
        "mode:derivedFrom": pathValue("/docs/a/b/pay.csv"),
        "mode:derivedEtag": (await client.get("/docs/a/b/pay.csv")).etag,
        "mode:sequencer": "csv",
      },
    });

    folder.save("a/b/pay.csv", "id,pay\n007,11\n");
    await expect.poll(at("/derived/a/b/pay.csv/1")).toEqual({ id: "007", pay: 11 });
    expect(await client.find("/derived/a/b/pay.csv/2")).toBeUndefined();

    rmSync(folder.at("docs/a/b/pay.csv"));
    await expect.poll(at("/derived/a")).toBeUndefined();
    expect(await client.find("/derived")).toBeDefined();
  });

  it("follows a folder that is renamed", async () => {
    folder.save("old/x.csv", "n\n1\n");
    await expect.poll(at("/derived/old/x.csv/1")).toEqual({ n: 1 });

    renameSync(folder.at("docs/old"), folder.at("docs/new"));
    await expect.poll(at("/derived/new/x.csv/1")).toEqual({ n: 1 });
    await expect.poll(at("/derived/old")).toBeUndefined();
  });

  it("is replaced as a whole, however many transactions it takes", async () => {
    const table = (version) => `version\n${`${version}\n`.repeat(1000)}`;
    folder.save("big.csv", table(1));
    await expect.poll(at("/derived/big.csv")).toBeDefined();

    folder.save("big.csv", table(2));
    let seen = [];
    while (seen[0] !== 2) {
      const first = await client.get("/derived/big.csv/1");
      const last = await client.get("/derived/big.csv/1000");
      seen = [first.properties.version, last.properties.version];
      expect(seen).not.toEqual([2, 1]);
    }
  });

  it("is announced to watchers", async () => {
    const events = client.watch("/derived/told.csv");
    await events.next();

    folder.save("told.csv", "n\n1\n");
    expect((await events.next()).value).toMatchObject({ type: "created", path: "/derived/told.csv" });
    folder.save("told.csv", "n\n2\n");
    expect([(await events.next()).value.type, (await events.next()).value.type]).toEqual([
      "updated",
      "resync",
    ]);
    await events.return();
  });

  it("is made from uploads and JCR files, and never triggers its own rule", async () => {
    await client.write("/own/up.csv", Buffer.from("n\n1\n"), { parents: true });
    await client.create("/own/jcr.csv", {}, { type: "nt:file" });
    await client.write("/own/jcr.csv/jcr:content", Buffer.from("n\n2\n"));
    await expect.poll(at("/own/rows/up.csv/1")).toEqual({ n: 1 });
    await expect.poll(at("/own/rows/jcr.csv/1")).toEqual({ n: 2 });

    await client.write("/own/rows/inside.csv", Buffer.from("n\n3\n"));
    await client.write("/own/jcr.csv/jcr:content", Buffer.from("n\n4\n"));
    await expect.poll(at("/own/rows/jcr.csv/1")).toEqual({ n: 4 });
    expect((await filesAt(client, "/own")).map(({ input }) => input).sort()).toEqual([
      "/own/jcr.csv",
      "/own/up.csv",
    ]);
  });

  it("is made again if someone removes it", async () => {
    folder.save("again.csv", "n\n1\n");
    await expect.poll(at("/derived/again.csv")).toBeDefined();

    await client.remove("/derived/again.csv", { recursive: true });
    await expect.poll(at("/derived/again.csv/1")).toEqual({ n: 1 });
  });

  it("never replaces a user's node, and waits until that is out of the way", async () => {
    await client.create("/derived/taken.csv", { mine: true }, { parents: true });
    folder.save("taken.csv", "n\n1\n");
    await expect
      .poll(stateOf("/docs/taken.csv"))
      .toMatchObject({ state: "waiting", message: expect.stringMatching(/not output/) });
    expect(await at("/derived/taken.csv")()).toEqual({ mine: true });

    await client.remove("/derived/taken.csv");
    await expect.poll(at("/derived/taken.csv/1")).toEqual({ n: 1 });
  });
});

describe("a bad file", () => {
  it("fails alone, loses its earlier output, and recovers when it is corrected", async () => {
    folder.save("cut.csv", 'n\n"whole"\n');
    await expect.poll(at("/derived/cut.csv")).toBeDefined();

    folder.save("cut.csv", 'n\n"wh');
    folder.save("bomb.zip", zip({ zeros: Buffer.alloc(2 ** 21) }));
    folder.save("good.zip", zip({ a: "text" }));
    await expect
      .poll(stateOf("/docs/cut.csv"))
      .toMatchObject({ state: "failed", message: expect.stringMatching(/cut short/) });
    await expect
      .poll(stateOf("/docs/bomb.zip"))
      .toMatchObject({ message: expect.stringMatching(/more than 1MB/) });
    await expect.poll(at("/derived/good.zip/a")).toMatchObject({ size: 4 });
    expect(await client.find("/derived/cut.csv")).toBeUndefined();

    folder.save("cut.csv", 'n\n"mended"\n');
    await expect.poll(at("/derived/cut.csv/1")).toEqual({ n: "mended" });
  });

  it("holds up no other while it hangs, and its last change wins", async () => {
    writeFileSync(folder.at("gate"), "");
    folder.save("slow1.txt", "hold");
    folder.save("slow2.txt", "hold");
    await expect.poll(stateOf("/docs/slow1.txt")).toMatchObject({ state: "running" });
    await expect.poll(stateOf("/docs/slow2.txt")).toMatchObject({ state: "running" });

    folder.save("quick.txt", "quick");
    await expect.poll(at("/derived/quick.txt")).toBeDefined();
    expect(await client.readBytes("/derived/quick.txt", { property: "bytes" })).toEqual(Buffer.from("quick"));

    folder.save("slow1.txt", "last");
    rmSync(folder.at("gate"));
    await expect.poll(at("/derived/slow1.txt")).toMatchObject({ text: "last" });
  });
});

describe("graftway sequencers", () => {
  const cli = (...args) => runCli(["sequencers", ...args], { server: gateway.address });

  it("shows the rules, the failures and the warnings, and retries on request", async () => {
    folder.save("cli/bad.txt", "bad");
    folder.save("cli/fine.txt", "fine");
    folder.save("cli/title.csv", "Report\na,b\n1,2\n");
    await expect.poll(async () => (await filesAt(client, "/docs/cli")).length).toBe(3);

    const { stdout } = await cli("/docs/cli", "--wait");
    expect(stdout).toMatch(/\.\/lines\.mjs +\/docs\/\*\*\/\*\.txt +\/derived +0 +\d+ +1\n/);
    expect(stdout).toMatch(/failed +\/docs\/cli\/bad\.txt .*\n +This is bad\./);
    expect(stdout).toMatch(/title\.csv .*\n +warning: Line 2/);
    expect(stdout).not.toContain("fine.txt");

    const [before] = await collect(client.sequencers.files("/docs/cli/bad.txt"));
    expect((await cli("retry", "/docs/cli", "--json")).json).toEqual([{ fileCount: 1 }]);
    await client.sequencers.settled();
    const [after] = await collect(client.sequencers.files("/docs/cli/bad.txt"));
    expect([after.state, after.updated > before.updated]).toEqual(["failed", true]);
  });
});
