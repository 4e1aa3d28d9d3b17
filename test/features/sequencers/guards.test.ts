import { rmSync } from "node:fs";
import { afterAll, expect, it } from "vitest";
import { recordedRules } from "../../../gateway/features/sequencers/records.js";
import { reference } from "../../../model/scalar.js";
import { gatewayWithParts } from "../../support/internals.js";
import { filesAt, LINES_RULE, propertiesAt, sequencerFolder } from "./folder.js";

const folder = sequencerFolder();
const rules = [LINES_RULE, { ...LINES_RULE, workspace: "draft" }];
const { client, close, parts } = await gatewayWithParts(folder.config(rules), {
  directory: folder.directory,
});
const { store } = parts;
afterAll(async () => {
  await close();
  folder.remove();
});

const textOf = async (name, reader = client) => (await propertiesAt(reader, `/derived/${name}`))?.text;
const obstacleOf = async (name) => (await filesAt(client, `/docs/${name}`))[0]?.message ?? "";

async function sequenced(name) {
  folder.save(name, "old");
  await expect.poll(() => textOf(name)).toBe("old");
}

it("leaves locked output as it is until the lock ends", async () => {
  await sequenced("locked.txt");
  const { token } = await client.locks.acquire("/derived/locked.txt/old");
  folder.save("locked.txt", "new");

  await expect.poll(() => obstacleOf("locked.txt")).toContain("it is locked");
  expect(await textOf("locked.txt")).toBe("old");
  await client.locks.release(token);
  await expect.poll(() => textOf("locked.txt")).toBe("new");
});

it("adds no output below a locked folder", async () => {
  await sequenced("shelf/first.txt");
  const { token } = await client.locks.acquire("/derived/shelf");
  folder.save("shelf/deep/second.txt", "new");

  await expect.poll(() => obstacleOf("shelf/deep/second.txt")).toContain("it is locked");
  await client.locks.release(token);
  await expect.poll(() => textOf("shelf/deep/second.txt")).toBe("new");
});

it("never leaves a strong reference into output dangling", async () => {
  await sequenced("held.txt");
  await client.create("/holder", { to: reference((await client.get("/derived/held.txt/old")).key) });
  rmSync(folder.at("docs/held.txt"));

  await expect.poll(() => obstacleOf("held.txt")).toContain("a strong reference leads into it");
  expect(await textOf("held.txt")).toBe("old");
  await client.remove("/holder");
  await expect.poll(() => textOf("held.txt")).toBeUndefined();
});

it("takes over the output that came with a cloned workspace, and forgets it with the workspace", async () => {
  await sequenced("cloned.txt");
  await client.workspaces.create("draft", { from: "default" });
  const draft = client.inWorkspace("draft");
  folder.save("cloned.txt", "new");
  await expect.poll(() => textOf("cloned.txt", draft)).toBe("new");
  await draft.sequencers.settled();
  expect(await recordedRules(store)).toHaveLength(2);

  await client.workspaces.delete("draft");
  expect(await recordedRules(store)).toHaveLength(1);
});
