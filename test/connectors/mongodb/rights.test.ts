import { MongoClient } from "mongodb";
import { expect, it, onTestFinished } from "vitest";
import { startMongo } from "../../support/mongo.js";
import { at, openSource, patch, signal } from "./source.js";

it("shows a user with rights to one collection that collection, and refuses the rest", async () => {
  const mongo = await startMongo({ members: 0, args: ["--auth"] });
  onTestFinished(() => mongo.close());
  const uriFor = (user) => `mongodb://${user}:hunter2@${mongo.members[0].host}/admin`;

  const [anonymous, root] = [new MongoClient(mongo.uri), new MongoClient(uriFor("root"))];
  await anonymous.db("admin").command({ createUser: "root", pwd: "hunter2", roles: ["root"] });
  for (const name of ["open", "closed"]) await root.db("shop").collection(name).insertOne({ _id: "a", n: 1 });

  const privileges = [{ resource: { db: "shop", collection: "open" }, actions: ["find"] }];
  await root.db("admin").command({ createRole: "reader", privileges, roles: [] });
  await root.db("admin").command({ createUser: "ann", pwd: "hunter2", roles: ["reader"] });
  await Promise.all([anonymous.close(), root.close()]);

  const source = await openSource({ uri: uriFor("ann") });
  onTestFinished(source.close);
  expect([await source.names("/"), await source.names("/shop"), await source.names("/shop/open")]).toEqual([
    ["shop"],
    ["open"],
    ["a"],
  ]);

  const filter = { kind: "exists", field: { kind: "property", names: ["n"] } };
  const { matches } = await source.connector.search(
    { scope: { path: at("/shop/open"), depth: 1 }, filter },
    signal,
  );
  const found = [];
  for await (const { path } of matches) found.push(path.name);
  expect(found).toEqual(["a"]);

  const refused = { kind: "refused", message: expect.stringContaining("not authorized") };
  await expect(source.get("/shop/closed/a")).rejects.toMatchObject(refused);
  await expect(source.write(patch("/shop/open/a", { n: 2 }))).rejects.toMatchObject(refused);
});
