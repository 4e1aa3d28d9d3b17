import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { gatewayCall } from "../../../gateway/base/call.js";
import { DraftCommit } from "../../../gateway/tree/commit/draft-commit.js";
import { Path } from "../../../model/path.js";
import { reference } from "../../../model/scalar.js";
import { gatewayWithParts } from "../../support/internals.js";
import { gate, kindOf, names, outcome } from "../../support/setup.js";

const gateway = await gatewayWithParts();
const { client, parts } = gateway;
afterAll(() => gateway.close());

const call = gatewayCall(new AbortController().signal);
await client.types.register(`
  [Car] > mix:referenceable - rating (long) < '[1,5]' - twin (reference) < 'Car' + log = nt:unstructured autocreated
  [Cars] + * (Car) = Car`);

describe("a draft", () => {
  /** Builds `nodes` below a top of the type Cars, and gives the step that attaches it. */
  async function drafted(to, nodes) {
    const path = Path.parse(to);
    const parent = await parts.federation.tree(call).get(path.parent);
    const node = { mixins: [], properties: {} };
    async function* content() {
      yield { ...node, depth: 0, name: path.name, type: "Cars" };
      for (const each of nodes) yield { ...node, depth: 1, ...each };
    }

    // The draft stays open until the test ends.
    const [opened, ended] = [gate(), gate()];
    const running = DraftCommit.run(parts, call, { cause: "client" }, (commit) => {
      opened.release(commit);
      return ended.passed;
    });
    onTestFinished(() => {
      ended.release();
      return running;
    });
    const commit = await opened.passed;
    const [id] = await commit.fill(parent, content());

    return async ({ replace = false } = {}) => {
      const removals = replace
        ? [{ path, id: (await parts.federation.tree(call).get(path)).document.id }]
        : [];
      const grafts = [{ id, parent: { path: path.parent, id: parent.document.id } }];
      return parts.ownTree.transact((within) => commit.join(within, { grafts, removals }));
    };
  }

  const joined = async (to, nodes) => (await drafted(to, nodes))();

  it("gets defaults, conversions and auto-created children, and may refer forwards", async () => {
    const attach = await drafted("/good", [
      { name: "a", properties: { rating: "3", twin: "second" } },
      { name: "b", id: "second" },
    ]);
    await attach();
    expect((await client.get("/good/a")).properties).toMatchObject({
      rating: 3,
      twin: reference("local:second"),
    });
    expect(await names(client, "/good/b")).toEqual(["log"]);
    expect(await kindOf(client.remove("/good/b", { recursive: true }))).toBe("refused");
  });

  it("is refused for a bad value, a schema, a dangling reference, or a parent that does not take it", async () => {
    expect(await outcome(joined("/bad", [{ name: "a", properties: { rating: 6 } }]))).toContain(
      "/bad/a cannot",
    );

    await client.create("/bound");
    await client.schemas.bind("/bound", { required: ["x"] });
    expect(await outcome(joined("/bound/cars", []))).toContain("JSON Schema");

    const dangling = await drafted("/bad", [{ name: "a", properties: { twin: "nobody" } }]);
    expect(await outcome(dangling())).toContain("there is no such node");
    expect(await client.find("/bad")).toBeUndefined();

    await client.create("/strict", {}, { type: "Cars" });
    expect(await outcome((await drafted("/strict/cars", []))())).toContain("requires Car");
  });

  it("replaces a referenced node only with one of the same id", async () => {
    const withId = [{ name: "a", id: "held" }];
    await (
      await drafted("/held", withId)
    )();
    await client.create("/holder", { to: reference("local:held") });

    expect(await kindOf((await drafted("/held", []))({ replace: true }))).toBe("refused");
    expect(await kindOf((await drafted("/held", withId))({ replace: true }))).toBe("ok");
  });

  it("is refused if the types have changed since it was checked", async () => {
    const attach = await drafted("/late", []);
    await client.types.register("[Other]");
    expect(await kindOf(attach())).toBe("conflict");
  });
});

it("looks for users of a type in every workspace", async () => {
  await client.types.register("[Far]");
  const write = { op: "create", path: Path.of("far"), type: "Far", mixins: [], properties: {} };
  await parts.repository.connector("other").write([write], call.signal);
  expect(await outcome(client.types.unregister(["Far"]))).toContain(`workspace "other": /far`);
});

describe("a caller who may write only /mine", async () => {
  const mine = Path.of("mine");
  const caller = {
    name: "guest",
    seesEverything: false,
    sees: (_, path) => (mine.isAtOrAbove(path) ? "all" : path.isRoot ? "name" : "nothing"),
    visibleChildren: () => mine.segments,
    may: (permission, _, path) => permission === "write" && mine.isAtOrAbove(path),
  };
  const guest = { ...call, caller };
  const target = await client.create("/mine/target", {}, { parents: true });
  const secret = await client.create("/secret", { to: reference(target.key) });
  await client.schemas.bind("/secret", {});

  it("is not told who else refers to a node", async () => {
    const path = Path.parse(target.path);
    const refusal = await outcome(parts.commits.commit(guest, [{ op: "remove", path }]));
    expect(refusal).toContain("another node refers to it");
    expect(refusal).not.toContain("secret");
    expect(await parts.referrers.list(guest, { target: path, pageSize: 1 })).toEqual({ referrers: [] });
  });

  it("cannot tell a hidden node from none by referring to it", async () => {
    const refer = async (key) => {
      const create = { op: "create", path: mine.child("x"), properties: { to: reference(key) } };
      return (await outcome(parts.commits.commit(guest, [create]))).replace(key, "KEY");
    };
    expect(await refer(secret.key)).toBe(await refer("local:none"));
  });

  it("changes no type and no binding, and sees none of a hidden subtree", async () => {
    expect(await kindOf(parts.types.register(guest, "[Mine]"))).toBe("forbidden");
    expect(await kindOf(parts.schemas.bind(guest, { path: mine, text: "{}", includes: [] }))).toBe(
      "forbidden",
    );
    expect(await parts.schemas.list(guest)).toEqual([]);
  });
});
