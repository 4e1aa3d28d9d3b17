import { expect, it, onTestFinished } from "vitest";
import { startCli } from "../../support/cli.js";
import { testGateway } from "../../support/gateway.js";

it("holds a lock from the command line until interrupted, and fails if it is lost", async () => {
  const { address: server, client, close } = await testGateway();
  onTestFinished(close);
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
