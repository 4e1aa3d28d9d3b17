import { afterAll, expect, it } from "vitest";
import { reference, weakReference } from "../../../model/scalar.js";
import { testGateway } from "../../support/gateway.js";
import { kindOf, outcome } from "../../support/setup.js";

const { client, close } = await testGateway();
afterAll(close);
await client.types.register(`
  [Person] > nt:unstructured
  [Driver] > Person
  [Famous] mixin
  [Car] - owner (reference) < 'Person' - fan (weakreference) < 'Famous'`);

it("keeps a target's type while a reference requires it", async () => {
  const { key } = await client.create("/ada", {}, { type: "Person" });
  await client.create("/car", { owner: reference(key) }, { type: "Car" });
  const demote = { op: "update", path: "/ada", type: "nt:unstructured" };

  expect(await kindOf(client.update("/ada", { type: "Driver" }))).toBe("ok");
  expect(await kindOf(client.update("/ada", { type: "Person" }))).toBe("ok");
  expect(await outcome(client.commit([demote]))).toContain(
    `/ada must keep the type 'Person': "owner" of /car refers to it`,
  );
  expect(await kindOf(client.commit([demote, { op: "update", path: "/car", unset: ["owner"] }]))).toBe("ok");
});

it("keeps a mixin that a weak reference requires, also through a restore", async () => {
  const { key } = await client.create("/bob");
  await client.versions.checkIn("/bob");
  await client.update("/bob", { addMixins: ["Famous"] });
  await client.create("/van", { fan: weakReference(key) }, { type: "Car" });

  expect(await kindOf(client.update("/bob", { removeMixins: ["Famous"] }))).toBe("invalid");
  expect(await kindOf(client.versions.restore("/bob", "1.0"))).toBe("invalid");
});

it("refuses an import that replaces a target with a node of another type", async () => {
  const file = (primaryType) => JSON.stringify({ name: "cy", id: "cy", primaryType });
  const replace = (type) => outcome(client.import("/", file(type), { uuidClash: "replace" }));
  await replace("Person");
  await client.create("/bus", { owner: reference("local:cy") }, { type: "Car" });

  expect(await replace("nt:unstructured")).toContain("/cy must keep the type 'Person'");
  await replace("Driver");
  expect((await client.get("/cy")).primaryType).toBe("Driver");
});
