import { afterAll, expect, it } from "vitest";
import { gatewayCall } from "../../../gateway/base/call.js";
import { gatewayWithParts } from "../../support/internals.js";

const { client, close, parts } = await gatewayWithParts();
const { queries } = parts;
afterAll(close);

it("fails rather than give part of a table that is replaced while it is read", async () => {
  const load = (count) => client.import("/", JSON.stringify({ name: "t", children: rowsOf(count) }));
  const rowsOf = (count) => Array.from({ length: count }, (_, i) => ({ name: `r${i}` }));
  await load(300);

  async function read() {
    const call = gatewayCall(new AbortController().signal);
    let isReplaced = false;
    for await (const { kind } of queries.run(call, { statement: "SELECT * FROM [/t]" })) {
      if (kind !== "rows" || isReplaced) continue;
      await client.remove("/t", { recursive: true });
      await load(2);
      isReplaced = true;
    }
  }
  await expect(read()).rejects.toMatchObject({ kind: "conflict" });
  expect(await client.query("SELECT * FROM [/t]").toArray()).toHaveLength(2);
});
