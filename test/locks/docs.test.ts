import { expect, it, onTestFinished } from "vitest";
import { folderOf } from "../client/fixture.js";
import { startCli } from "../support/cli.js";
import { expectCommandsToRun, expectScriptsToRun } from "../support/doc-examples.js";
import { testGateway } from "../support/gateway.js";

const folder = folderOf();

async function freshGateway() {
  const gateway = await testGateway();
  onTestFinished(() => gateway.close());
  return gateway;
}

it.each(["locks", "workspaces", "versions"])("runs the commands of docs/%s.md", async (page) => {
  await expectCommandsToRun(`docs/${page}.md`, (await freshGateway()).address, folder);
});

it("runs the script of docs/locks.md", async () => {
  await expectScriptsToRun("docs/locks.md", (await freshGateway()).address);
});

it("holds a lock from the command line until interrupted, and fails if it is lost", async () => {
  const { address: server, client } = await freshGateway();
  const hold = async () => {
    const run = startCli(["lock", "/", "--hold"], { server });
    await expect.poll(() => run.lines).toHaveLength(1);
    return run;
  };

  expect(await (await hold()).stop("SIGINT")).toBe(0);
  const broken = await hold();
  await client.locks.break("/");
  expect(await broken.exited).toBe(1);
  expect(broken.stderr).toMatch(/broken/);
});
