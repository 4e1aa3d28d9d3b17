import { describe, expect, it } from "vitest";
import { open } from "../support/setup.js";
import { exported } from "./content.js";
import { expectRefusal, SCHEMA_VIOLATION, TYPE_VIOLATION } from "./outcomes.js";

const NEEDS_N = { required: ["n"] };

it.each([
  ["a copy", (client) => client.copy("/spare", "/it/system")],
  ["a copy from a workspace", (client) => client.workspaces.copy("default", "/spare", { to: "/it/system" })],
  [
    "a clone",
    async (client) => {
      await client.workspaces.create("other");
      await client.inWorkspace("other").create("/spare");
      return client.workspaces.clone("other", "/spare", { to: "/it/system" });
    },
  ],
  ["a missing parent", (client) => client.create("/it/system/child", {}, { parents: true })],
])("%s cannot take the place of a protected child", async (_, write) => {
  const { client } = await open();
  await client.types.register("[guarded] + system (nt:base) = nt:unstructured protected");
  await client.create("/it", {}, { type: "guarded" });
  await client.create("/spare");

  await expectRefusal(client, "/", TYPE_VIOLATION, () => write(client));
});

it("a node that is no document under its name meets the schema once it is renamed", async () => {
  const { client } = await open();
  await client.create("/bound");
  await client.schemas.bind("/bound", NEEDS_N);
  await client.create("/bound/jcr:content");

  await expectRefusal(client, "/", SCHEMA_VIOLATION, () => client.move("/bound/jcr:content", "/bound/it"));
});

describe("a clone is exact", () => {
  async function withEmptiedNode() {
    const { client } = await open();
    await client.types.register(`
      [task] > nt:unstructured
      - status (string) = 'new' autocreated
      + notes (nt:base) = nt:unstructured autocreated`);
    await client.create("/task", {}, { type: "task" });
    await client.update("/task", { unset: ["status"] });
    await client.remove("/task/notes");
    return client;
  }

  it("so a new workspace does not get back what a type autocreates", async () => {
    const client = await withEmptiedNode();
    await client.workspaces.create("copy", { from: "default" });

    expect(await exported(client.inWorkspace("copy"), "/task")).toBe(await exported(client, "/task"));
  });

  it("so a cloned subtree does not either", async () => {
    const client = await withEmptiedNode();
    await client.workspaces.create("copy");
    await client.inWorkspace("copy").workspaces.clone("default", "/task");

    expect(await exported(client.inWorkspace("copy"), "/task")).toBe(await exported(client, "/task"));
  });

  it("so a new workspace has the nodes that are older than a limit or a schema", async () => {
    const { client, reconfigure } = await open();
    await client.create("/a/b/c/d", { deep: { er: { still: 1 } } }, { parents: true });
    await client.schemas.bind("/a", NEEDS_N, { skipExisting: true });
    await reconfigure({ limits: { pathDepth: 3, valueDepth: 1 } });
    await client.workspaces.create("copy", { from: "default" });
    await reconfigure({});

    expect(await exported(client.inWorkspace("copy"), "/a")).toBe(await exported(client, "/a"));
  });
});
