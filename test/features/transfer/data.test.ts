import { afterAll, expect, it } from "vitest";
import { testGateway } from "../../support/gateway.js";
import { exported, namesIn } from "./files.js";

const { client, close } = await testGateway();
afterAll(close);

const propertiesAt = async (path) => (await client.get(path)).properties;

it("makes nodes of objects and of lists that hold them, and properties of the rest", async () => {
  const file =
    '{"name": "Ada", "id": 9007199254740993, "tags": ["a"], "a/b": {"zip": "007"}, "pets": [{"n": 1}, 2]}';
  const imported = await client.import("/", file, { fileName: "people/ada.json" });

  expect(imported).toMatchObject({ view: "data", paths: ["/ada"], nodeCount: 5 });
  expect(await propertiesAt("/ada")).toEqual({ name: "Ada", id: 9007199254740993n, tags: ["a"] });
  expect(await propertiesAt("/ada/a%2Fb")).toEqual({ zip: "007" });
  expect(await propertiesAt("/ada/pets/1")).toEqual({ n: 1 });
  expect(await propertiesAt("/ada/pets/2")).toEqual({ value: 2 });
});

it("numbers the items of a list on top", async () => {
  await client.import("/", '[{"name": "a"}, {"name": "b"}]', { name: "list" });
  expect(await namesIn(client, "/list")).toEqual(["1", "2"]);
  expect(await propertiesAt("/list/2")).toEqual({ name: "b" });
});

it("holds a node to the type that it names, and stores nothing of a bad file", async () => {
  await client.types.register("[Car] - rating (long) < '[1,5]'");
  const cars = (rating) => `[{}, {"jcr:primaryType": "Car", "rating": ${rating}}]`;

  await expect(client.import("/", cars(6))).rejects.toThrow("[1,5]");
  await expect(client.import("/", cars(5).slice(0, -1))).rejects.toThrow("cut short");
  expect(await client.find("/data")).toBeUndefined();
  await client.import("/", cars(5));
  expect((await client.get("/data/2")).primaryType).toBe("Car");
});

it("takes data that looks like an export when it is told to", async () => {
  const file = '{"name": "top", "children": [{"name": "leaf", "size": 3}]}';
  await expect(client.import("/", file)).rejects.toThrow('choose the view "data"');
  await client.import("/", file, { view: "data", name: "chart" });
  expect(await propertiesAt("/chart/children/1")).toEqual({ name: "leaf", size: 3 });
});

it("does not export in that view", async () => {
  await expect(exported(client, "/", { view: "data" })).rejects.toThrow("is for imports");
});
