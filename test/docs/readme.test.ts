import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import { expect, it, onTestFinished } from "vitest";
import { folderOf } from "../clients/typescript/fixture.js";
import { CLI, runCli } from "../support/cli.js";
import { expectCommandsToRun } from "../support/doc-examples.js";
import { startMongo } from "../support/mongo.js";
import { PAGES, textOf } from "./pages.js";

const README = "README.md";
const folder = folderOf({ "docs/1.pdf": "" });

/** Runs a script that serves a gateway, on a free port, and waits for it to print what `ready` matches. */
async function serving(args: string[], cwd: string, ready: RegExp) {
  const flags = ["--listen", "127.0.0.1:0", "--store", mkdtempSync(join(folder, "store-"))];
  const child = spawn(process.execPath, [...args, ...flags], {
    cwd,
    env: { ...process.env, MONGODB_URI: "" },
  });
  onTestFinished(async () => {
    child.kill();
    await once(child, "exit");
  });

  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => (output += data));
  await expect.poll(() => output, { timeout: 100_000 }).toMatch(ready);
  return ready.exec(output)[1];
}

/** The arguments of the README's first command that starts so. */
function argumentsOf(start: string) {
  const line = textOf(README)
    .split("\n")
    .find((each) => each.startsWith(`graftway ${start}`));
  return line
    .match(/"[^"]*"|\S+/g)
    .slice(1)
    .map((word) => word.replace(/^"|"$/g, ""));
}

it("shows what the demo really answers", async () => {
  const address = await serving(["scripts/start.js"], process.cwd(), /The demo is running on (\S+)\. /);
  await runCli(["sequencers", "--wait", "--server", address]);
  await expectCommandsToRun("README.md", address);
});

it("mounts a folder and a database, and joins them", async () => {
  const mongo = await startMongo({ members: 0 });
  onTestFinished(() => mongo.close());
  const driver = await MongoClient.connect(mongo.uri);
  await driver.db("shop").collection("orders").insertOne({ _id: "o1", customer: "ada", invoice: "1.pdf" });
  await driver.close();

  const serve = argumentsOf("serve").map((word) => word.replace(/mongodb:\S+/, mongo.uriOf("shop")));
  const server = ["--server", await serving([CLI, ...serve], folder, /"address":"([^"]+)"/)];

  expect((await runCli([...argumentsOf("ls /shop"), ...server])).stdout).toBe("o1\n");
  const { stdout } = await runCli([...argumentsOf('query "'), ...server]);
  expect(Object.values(JSON.parse(stdout))).toEqual(["ada", "/docs/1.pdf"]);
});

it("leads to every page", () => {
  const readme = textOf(README);
  expect(PAGES.filter((page) => page !== README && !readme.includes(`(${page})`))).toEqual([]);
});
