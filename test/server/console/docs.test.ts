import { expect, it, onTestFinished } from "vitest";
import { expectCommandsToRun } from "../../support/doc-examples.js";
import { demoWorld } from "./world.js";

it("runs the commands of docs/http-api.md", async () => {
  const world = await demoWorld();
  onTestFinished(() => world.close());

  const env = { API: `${world.url}/api/v1`, no_proxy: "*" };
  await expectCommandsToRun("docs/http-api.md", world.address, undefined, env);
  expect(await world.client.federation.mounts()).toHaveLength(2);
});
