import fc from "fast-check";
import { afterAll, expect, it } from "vitest";
import { convertExactly } from "../../../gateway/features/types/exact.js";
import { NamespaceAdoption } from "../../../gateway/features/types/namespaces.js";
import { tryConvert } from "../../../model/convert.js";
import { BUILT_IN_NAMESPACES } from "../../../model/name.js";
import { compareValues } from "../../../model/query/compare.js";
import { double, long } from "../../../model/scalar.js";
import { runCli } from "../../support/cli.js";
import { testGateway } from "../../support/gateway.js";
import { folderWith, kindOf, open, outcome, useMongo } from "../../support/setup.js";

const mongo = useMongo();
const gateway = await testGateway();
const { client } = gateway;
afterAll(() => gateway.close());
await client.types.registerNamespace("t", "urn:t");

it.each([
  ["[t:a] > t:missing", "t:missing, which does not exist"],
  ["[t:a] > t:b [t:b] > t:a", "extends itself"],
  ["[x:a]", `The prefix "x" has no namespace`],
  ["[t:a] [t:a]", "defined twice"],
  ["[nt:folder] mixin", "built in"],
  ["[t:a] - n (long) < '1..5'", "a range such as"],
  ["[t:a] - n (long) < '[5,1]'", "No value lies"],
  ["[t:a] - n (long) = 'x'", `default "x" is not a long`],
  ["[t:a] - n (long) = '9' < '[1,5]'", "does not meet"],
  ["[t:a] - n < '(?=a)b'", "lookaround"],
  ["[t:a] - * mandatory", "Without a name"],
  ["[t:a] + c autocreated", "needs a default type"],
  ["[t:a] + c (nt:folder) = nt:unstructured", "is not a nt:folder"],
  ["[t:a] + c = t:a autocreated", "never end"],
  ["<t = 'urn:other'>", `stands for "urn:t"`],
  ["<u = 'urn:t'>", `has the prefix "t"`],
  ["[t:a]\n - n (lung)", ":2:"],
  ["// nothing", "defines no"],
])("refuses %j and registers none of it", async (cnd, message) => {
  expect(await outcome(client.types.register(cnd))).toContain(message);
  expect((await client.types.list()).map(({ name }) => name)).not.toContain("t:a");
});

it("changes a type in use only if every node survives", async () => {
  await client.types.register("[t:base] - n (long) [t:sub] > t:base");
  await client.create("/used", { n: 7 }, { type: "t:sub" });

  const narrowing = client.types.register("[t:base] - n (long) < '[1,5]'");
  await expect(narrowing).rejects.toMatchObject({
    reason: "TYPE_IN_USE",
    message: expect.stringContaining("/used"),
  });
  expect(await kindOf(client.types.register("[t:base] - n (long) - m mandatory"))).toBe("refused");
  expect(await kindOf(client.types.register("[t:sub] mixin"))).toBe("refused");
  expect(await client.types.register("[t:base] - n (long) < '[1,9]' [t:sub] > t:base")).toEqual({
    added: [],
    changed: ["t:base"],
    unchanged: ["t:sub"],
  });
  expect(await kindOf(client.update("/used", { set: { n: 10 } }))).toBe("invalid");
});

it("does not let a type drop a supertype that its parent or a referrer needs", async () => {
  await client.types.register(
    "[t:m] mixin [t:kid] > t:m [t:goal] > t:m [t:box] + * (t:m) - to (reference) < 't:m'",
  );
  const goal = await client.create("/goal", {}, { type: "t:goal" });
  await client.create("/box", { to: goal.key }, { type: "t:box" });
  await client.create("/box/kid", {}, { type: "t:kid" });

  expect(await outcome(client.types.register("[t:kid]"))).toContain("/box/kid cannot be");
  expect(await outcome(client.types.register("[t:goal]"))).toContain("/box cannot refer");
});

it("checks the nodes that had a new type's name as a label", async () => {
  await client.create("/early", { n: "x" }, { type: "late:one" });
  expect(await outcome(client.types.register("<late = 'urn:late'> [late:one] - n (long)"))).toContain(
    "/early",
  );
});

it("unregisters a type and its namespace once nothing uses them", async () => {
  await client.types.register("<g = 'urn:g'> [g:a] > nt:unstructured [g:b] > g:a");
  await client.commit(
    Array.from({ length: 50 }, (_, i) => ({ op: "create", path: `/g/${i}`, type: "g:b", parents: true })),
  );
  expect(await outcome(client.types.unregister(["g:a"]))).toContain("needed by g:b");
  expect(await outcome(client.types.unregister(["g:a", "g:b"]))).toMatch(/\/g\/\d+ is a g:b/);
  expect(await kindOf(client.types.unregisterNamespace("g"))).toBe("refused");

  await client.remove("/g", { recursive: true });
  await client.types.unregister(["g:a", "g:b"]);
  await client.types.unregisterNamespace("g");
  expect((await client.types.namespaces()).map(({ prefix }) => prefix)).not.toContain("g");
});

it("keeps types over a restart, and prints what registers unchanged", async () => {
  const directory = folderWith();
  const first = await testGateway({}, { directory });
  await first.client.types.register(String.raw`<r = 'urn:r'> [r:a] - y < '\d+'`);
  await first.close();

  const { client } = await open({}, { directory });
  expect(await kindOf(client.create("/a", { y: "x" }, { type: "r:a" }))).toBe("invalid");
  expect((await client.types.register(await client.types.cnd())).unchanged).toEqual(["r:a"]);
});

it("never lets a commit on one gateway and a change of type on another both win", async () => {
  const store = mongo.server.uriOf("shared-types");
  const [one, two] = [(await open({}, { store })).client, (await open({}, { store })).client];

  for (let i = 0; i < 5; i++) {
    await one.types.register(`[race${i}] - n (long)`);
    const kinds = await Promise.all([
      kindOf(one.types.register(`[race${i}] - n (long) < '[1,5]'`)),
      kindOf(two.create(`/race${i}`, { n: 9 }, { type: `race${i}` })),
    ]);
    expect(["ok,invalid", "refused,ok"]).toContain(kinds.join());
  }
  await expect.poll(async () => (await two.types.list()).length).toBe(5);
});

it("registers a file from the command line, as Windows saves it, and refuses a bad car", async () => {
  const cnd = "\ufeff<car = 'urn:cars'>\r\n[car:Car]\r\n - rating (long) < '[1,5]'\r\n";
  const options = { server: gateway.address, cwd: folderWith({ "car.cnd": Buffer.from(cnd, "utf16le") }) };

  const registered = await runCli(["types", "register", "car.cnd"], options);
  expect(registered.stdout).toBe("car.cnd: 1 added, 0 changed, 0 unchanged\n");
  const refused = await runCli(["create", "/car", "--type", "car:Car", "rating=6"], options);
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining("'[1,5]'")]);
});

it("converts a number only if it comes back the same", () => {
  const numbers = fc.oneof(
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(long),
    fc.double({ noNaN: true }).map(double),
  );
  fc.assert(
    fc.property(numbers, fc.constantFrom("long", "double", "decimal", "string"), (value, type) => {
      const converted = convertExactly(value, type);
      fc.pre(converted !== undefined);
      const back = tryConvert(converted, typeof value === "bigint" ? "long" : "double");
      expect(compareValues(back, value)).toBe(0);
    }),
  );
});

it("finds prefixes for a file's namespaces", () => {
  const adoption = new NamespaceAdoption(BUILT_IN_NAMESPACES);
  const declarations = [
    { prefix: "j", uri: "http://www.jcp.org/jcr/1.0" },
    { prefix: "a", uri: "urn:a" },
    { prefix: "a", uri: "urn:b" },
    { prefix: "", uri: "urn:c" },
    { prefix: "mode", uri: "urn:d" },
    { prefix: "", uri: "" },
  ];
  expect(declarations.map((it) => adoption.prefixFor(it))).toEqual([
    "jcr",
    "a",
    "ns001",
    "ns002",
    "mode",
    "",
  ]);
  expect(adoption.added.map(({ uri }) => uri)).toEqual(["urn:a", "urn:b", "urn:c"]);
  expect(adoption.clashes).toEqual([{ prefix: "mode", uri: "urn:d" }]);
});
