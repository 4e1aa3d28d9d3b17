import { expect, it, onTestFinished } from "vitest";
import { testGateway } from "../../support/gateway.ts";

it("leaves out the nodes of a noquery type, but not their children", async () => {
  const { client, close } = await testGateway();
  onTestFinished(close);
  await client.types.register("<a = 'urn:a'> [a:draft] > nt:unstructured noquery");
  await client.create("/draft", {}, { type: "a:draft" });
  await client.create("/draft/child");

  const rows = await client.query("SELECT PATH() AS path FROM [nt:base] WHERE DEPTH() > 0").toArray();
  expect(rows).toEqual([{ path: "/draft/child" }]);
});
