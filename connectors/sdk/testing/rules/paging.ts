import { hasKind, quote } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import { printSegment } from "../../../../model/segment.js";
import { ensureSameNames } from "../compare.js";
import { describeError, ensure, failureOf, needs, type Rule, type RuleContext } from "../rule.js";

const COMPARED = 25;
const BAD_TOKENS = ["not a token", "-1", "{}", '{"$gt":""}', "../..", "9".repeat(400)];

/** The nodes with the most children. */
async function parentsIn({ survey }: RuleContext): Promise<Path[]> {
  const parents = (await survey())
    .map(({ path, children = [] }) => ({ path, count: children.length }))
    .filter(({ count }) => count > 1)
    .sort((a, b) => b.count - a.count);
  needs(parents.length > 0, "No node that was found has two children.");
  return parents.slice(0, 4).map(({ path }) => path);
}

const paging: Rule = {
  name: "paging",
  summary: "pages of any size give each child once, in the same order",
  async check(context) {
    const { source } = context;
    for (const path of await parentsIn(context)) {
      const all = await source.names(path, { atMost: COMPARED });
      const twice = all.find((name, i) => all.indexOf(name) !== i);
      ensure(twice === undefined, `list(${path}) gives ${quote(twice ?? "")} on two pages.`);

      for (const limit of new Set([1, 2, 3, Math.max(all.length - 1, 1), all.length, all.length + 1])) {
        const paged = await source.names(path, { limit, atMost: COMPARED });
        ensureSameNames(paged, all, `In pages of ${limit} of ${path}`);
      }

      const bare = await source.names(path, { limit: 2, atMost: COMPARED, properties: [] });
      ensureSameNames(bare, all, `When no properties are wanted of ${path}`);
    }
  },
};

const pageTokens: Rule = {
  name: "page-tokens",
  summary: "a token can be used again, and a damaged one is invalid, not an outage",
  async check(context) {
    const { source } = context;
    let pages = false;

    for (const path of await parentsIn(context)) {
      const token = (await source.list(path, { limit: 1 }))?.next;
      if (token === undefined) continue;
      pages = true;

      const rest = { token, limit: 2, atMost: 2 };
      const [first, again] = [await source.names(path, rest), await source.names(path, rest)];
      ensureSameNames(again, first, `When a token of ${path} is used again`);

      for (const bad of [...BAD_TOKENS, token.slice(1) || "x", `${token}~`]) {
        const error = await failureOf(source.list(path, { limit: 2, token: bad }));
        ensure(
          !error || hasKind(error, "invalid"),
          `The token ${quote(bad)} must give a page or an "invalid" error, but: ${describeError(error)}`,
        );
      }
    }
    needs(pages, "The connector gives all children at once.");
  },
};

const pagingUnderChange: Rule = {
  name: "paging-under-change",
  summary: "a change between two pages neither hides nor repeats the other children",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    for (let i = 0; i < 6; i++) await scratch.add("paged");
    const all = await source.names(scratch.path);

    const first = await source.list(scratch.path, { limit: 2 });
    needs(first?.next, "The connector gives all children at once.");

    // The token most likely names the last child of its page, so that one goes too.
    for (const child of first.children.toReversed()) {
      await scratch.write({ op: "remove", path: scratch.path.child(child.name, child.index) });
    }
    const added = printSegment({ name: (await scratch.add("late")).name, index: 1 });

    const rest = await source.names(scratch.path, { token: first.next, limit: 2 });
    ensureSameNames(
      rest.filter((name) => name !== added),
      all.slice(first.children.length),
      `In the pages of ${scratch.path} that follow a page whose children were removed`,
    );
  },
};

export const PAGING_RULES = [paging, pageTokens, pagingUnderChange];
