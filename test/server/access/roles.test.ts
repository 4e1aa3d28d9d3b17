import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { resolveConfig } from "../../../gateway/app/config/load.js";
import { InputPattern } from "../../../gateway/features/sequencers/pattern.js";
import { RoleCaller } from "../../../gateway/server/access/role-caller.js";
import { Path } from "../../../model/path.js";

async function callerWith(roles, rules = []) {
  const { access } = await resolveConfig({ access: { roles: { ...roles } } }, ".");
  const routes = rules.map(([input, output]) => ({
    workspace: "default",
    input: new InputPattern(input),
    output: Path.parse(output),
  }));
  const caller = new RoleCaller("ann", Object.values(access.roles), routes);
  return {
    caller,
    sees: (path, workspace = "default") => caller.sees(workspace, Path.parse(path)),
    may: (permission, path, workspace = "default") => caller.may(permission, workspace, Path.parse(path)),
    steps: (path) => caller.visibleChildren("default", Path.parse(path)).map(({ name }) => name),
  };
}

it("grants what comparing whole segments as text would", async () => {
  const path = fc
    .array(fc.constantFrom("a", "ab", "A", "a[2]"), { maxLength: 3 })
    .map((it) => `/${it.join("/")}`);
  const paths = fc.array(path, { maxLength: 2 });
  const workspaces = fc.option(fc.subarray(["default", "draft"]), { nil: undefined });
  const roles = fc.array(fc.record({ read: paths, write: paths, admin: paths, workspaces }), {
    maxLength: 3,
  });
  const covers = (above, below) => above === "/" || `${below}/`.startsWith(`${above}/`);

  await fc.assert(
    fc.asyncProperty(
      roles,
      path,
      fc.constantFrom("default", "draft", "other"),
      async (list, at, workspace) => {
        const { sees, may } = await callerWith(list);
        const held = list.filter((role) => role.workspaces?.includes(workspace) ?? true);
        const granted = (...keys) => held.flatMap((role) => keys.flatMap((key) => role[key]));
        const readable = granted("read", "write", "admin");

        const partly = readable.some((it) => covers(at, it)) ? "name" : "nothing";
        expect(sees(at, workspace)).toBe(readable.some((it) => covers(it, at)) ? "all" : partly);
        expect(may("write", at, workspace)).toBe(granted("write", "admin").some((it) => covers(it, at)));
        expect(may("admin", at, workspace)).toBe(granted("admin").some((it) => covers(it, at)));
      },
    ),
    { numRuns: 300 },
  );
});

it("sees everything only with the root of every workspace", async () => {
  const roles = [{ read: ["/"] }, { admin: ["/"], workspaces: ["default"] }, { read: ["/a"] }];
  const callers = await Promise.all(roles.map((role) => callerWith([role])));

  expect(callers.map(({ caller }) => caller.seesEverything)).toEqual([true, false, false]);
});

describe("derived output", () => {
  const RULE = ["/docs/**/*.csv", "/out/csv"];

  it("is readable only with both its own path and its file", async () => {
    const { sees, steps } = await callerWith([{ read: ["/out", "/docs/team/open"] }], [RULE]);

    expect(sees("/out/csv/team/open/a.csv/1")).toBe("all");
    expect(["/out/csv/team/pay.csv", "/out/csv/team/pay.csv/1", "/out/csv/hr"].map((it) => sees(it))).toEqual(
      Array(3).fill("nothing"),
    );
    expect([sees("/out/csv"), steps("/out/csv"), sees("/out/csv/team")]).toEqual(["name", ["team"], "name"]);
    expect((await callerWith([{ read: ["/docs"] }], [RULE])).sees("/out/csv/a.csv")).toBe("nothing");
    expect((await callerWith([{ read: ["/docs", "/out"] }], [RULE])).sees("/out/csv")).toBe("all");
  });

  it("is not opened by a grant inside the file", async () => {
    const { sees } = await callerWith([{ read: ["/out", "/docs/a.csv/jcr:content"] }], [RULE]);

    expect([sees("/out/csv/a.csv"), sees("/out/csv/a.csv/jcr:content")]).toEqual(["nothing", "nothing"]);
  });

  it("needs the first file of a chain of rules", async () => {
    const rules = [RULE, ["/out/csv/**/*.bin", "/more"]];
    const sight = async (...read) => (await callerWith([{ read }], rules)).sees("/more/a.csv/b.bin");

    expect([await sight("/more", "/out"), await sight("/more", "/out", "/docs")]).toEqual(["nothing", "all"]);
  });

  it("cannot be moved into sight along with a folder above it", async () => {
    const { may } = await callerWith([{ write: ["/out"] }], [RULE]);

    const paths = ["/out", "/out/csv", "/out/csv/a.csv", "/out/notes"];
    expect(paths.map((path) => may("write", path))).toEqual([false, false, false, true]);
  });
});
