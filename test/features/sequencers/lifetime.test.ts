import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { resolveConfig } from "../../../gateway/app/config/load.js";
import { testGateway } from "../../support/gateway.js";
import { CSV_RULE, filesAt, LINES_RULE, propertiesAt, sequencerFolder } from "./folder.js";

let folder;
let gateways;

async function start(rules, source) {
  const gateway = await testGateway(folder.config(rules, source), { directory: folder.directory });
  gateways.push(gateway);
  return gateway;
}

const runs = () => readFileSync(folder.at("runs.log"), "utf8").split("\n").filter(Boolean).sort();

beforeEach(() => {
  folder = sequencerFolder();
  gateways = [];
});

afterEach(async () => {
  for (const gateway of gateways) await gateway.close();
  folder.remove();
});

describe("a restart", () => {
  it("catches up on what is new, changed, gone or unfinished, and repeats nothing else", async () => {
    writeFileSync(folder.at("gate"), "");
    const files = { same: "same", changed: "before", gone: "gone", failed: "bad", unfinished: "hold" };
    for (const [name, text] of Object.entries(files)) folder.save(`${name}.txt`, text);
    const first = await start([LINES_RULE]);
    await expect
      .poll(async () => (await first.client.sequencers.rules())[0])
      .toMatchObject({ done: 3, failed: 1, running: 1 });
    await first.close();

    rmSync(folder.at("gate"));
    rmSync(folder.at("docs/gone.txt"));
    folder.save("changed.txt", "after");
    folder.save("new.txt", "new");
    writeFileSync(folder.at("runs.log"), "");
    const { client } = await start([LINES_RULE]);

    expect(await client.sequencers.settled()).toMatchObject([{ done: 4, failed: 1 }]);
    expect(runs()).toEqual(["changed.txt", "new.txt", "unfinished.txt"]);
    expect(await propertiesAt(client, "/derived/changed.txt")).toMatchObject({ text: "after" });
    expect(await client.find("/derived/gone.txt")).toBeUndefined();
  });
});

describe("a source", () => {
  it("keeps its output while it is down, also across a restart, and is caught up with afterwards", async () => {
    folder.save("deep/a.csv", "n\n1\n");
    const rule = { ...CSV_RULE, rescan: "100ms" };
    const first = await start([rule]);
    await expect.poll(() => propertiesAt(first.client, "/derived/deep/a.csv")).toBeDefined();

    async function expectKept({ client }) {
      await expect
        .poll(async () => (await client.sequencers.rules())[0].problems)
        .toContainEqual(expect.stringMatching(/docs/));
      expect(await propertiesAt(client, "/derived/deep/a.csv/1")).toEqual({ n: 1 });
    }
    renameSync(folder.at("docs"), folder.at("away"));
    await expectKept(first);
    await first.close();
    const second = await start([rule]);
    await expectKept(second);

    writeFileSync(folder.at("away/deep/a.csv"), "n\n22\n");
    renameSync(folder.at("away"), folder.at("docs"));
    await expect.poll(() => propertiesAt(second.client, "/derived/deep/a.csv/1")).toEqual({ n: 22 });
  });

  it("that is down holds up no other source under the same rule", async () => {
    folder.save("a.csv", "n\n1\n");
    const config = folder.config([{ ...CSV_RULE, input: "/**/*.csv" }]);
    config.sources.absent = { connector: "filesystem", options: { root: "./absent" } };
    config.projections.push({ source: "absent" });
    gateways.push(await testGateway(config, { directory: folder.directory }));

    await expect.poll(() => propertiesAt(gateways[0].client, "/derived/docs/a.csv/1")).toEqual({ n: 1 });
  });

  it("that is not watched is scanned again, past its cache", async () => {
    const { client } = await start([{ ...CSV_RULE, rescan: "100ms" }], {
      watch: false,
      cache: { ttl: "forever" },
    });
    await client.sequencers.settled();
    await client.page("/docs");

    folder.save("late.csv", "n\n1\n");
    await expect.poll(() => propertiesAt(client, "/derived/late.csv/1")).toEqual({ n: 1 });
  });
});

describe("a reload", () => {
  it("starts new rules, applies new options and limits, and removes the output of old rules", async () => {
    folder.save("a.csv", "n\n1\n");
    const { client, reconfigure } = await start([]);
    const row = (path) => () => propertiesAt(client, path);

    await reconfigure(folder.config([{ ...CSV_RULE, limits: { inputSize: 2 } }]));
    expect(await client.sequencers.settled()).toMatchObject([{ failed: 1 }]);

    await reconfigure(folder.config([CSV_RULE]));
    await expect.poll(row("/derived/a.csv/1")).toEqual({ n: 1 });

    await reconfigure(folder.config([{ ...CSV_RULE, options: { columns: { n: "string" } } }]));
    await expect.poll(row("/derived/a.csv/1")).toEqual({ n: "1" });

    await reconfigure(folder.config([{ ...CSV_RULE, output: "/tables" }]));
    await expect.poll(row("/tables/a.csv/1")).toEqual({ n: 1 });
    await expect.poll(row("/derived")).toBeUndefined();
  });

  it.each([
    [{ sequencer: "cvs" }, /sequencers\[0\]\.sequencer: .*Did you mean "csv"/],
    [{ options: { delimeter: ";" } }, /sequencers\[0\]\.options\.delimeter: .*Did you mean "delimiter"/],
    [{ input: "*.csv" }, /starts with "\/"/],
    [{ output: "/docs" }, /never reads its own output/],
    [{ input: "/b/*.csv", output: "/a" }, /Break the circle/],
    [{ input: "/a/*.csv", output: "/b" }, /the input and the output of sequencers\[0\]/],
  ])("refuses the rule %j", async (change, message) => {
    const sequencers = [
      { ...CSV_RULE, ...change },
      { ...CSV_RULE, input: "/a/*.csv", output: "/b" },
    ];
    await expect(resolveConfig({ sequencers }, folder.directory)).rejects.toThrow(message);
  });
});

describe("two gateways on one store", () => {
  it("sequence each file once, and one takes over what the other leaves unfinished", async () => {
    const pair = [await start([LINES_RULE]), await start([LINES_RULE])];
    const names = ["a.txt", "b.txt", "c.txt", "d.txt"];
    for (const name of names) folder.save(name, name);
    for (const { client } of pair) {
      await expect.poll(async () => (await client.sequencers.rules())[0]).toMatchObject({ done: 4 });
    }
    expect(runs()).toEqual(names);

    writeFileSync(folder.at("gate"), "");
    folder.save("held.txt", "hold");
    const stateAt = async ({ client }) => (await filesAt(client, "/docs/held.txt"))[0]?.state;
    let states;
    await expect.poll(runs).toContain("held.txt");
    await expect
      .poll(async () => (states = await Promise.all(pair.map(stateAt))).toSorted())
      .toEqual(["pending", "running"]);

    await pair[states.indexOf("running")].close();
    rmSync(folder.at("gate"));
    const { client } = pair[states.indexOf("pending")];
    await expect.poll(() => propertiesAt(client, "/derived/held.txt")).toMatchObject({ text: "hold" });
  });
});
