import { afterAll, beforeAll, describe } from "vitest";
import type { CommitRule } from "../../gateway/tree/commit/rule.js";
import { GraftwayError } from "../../model/error.js";
import { Path } from "../../model/path.js";
import { withRule } from "../support/internals.js";
import { testRoute } from "./cell.js";
import type { Guard } from "./guards.js";
import { SOURCES } from "./sources.js";
import { startWorld, type World } from "./world.js";
import { never } from "./write-route.js";
import { WRITE_ROUTES } from "./write-routes.js";

// A rule that knows of no route, and has nothing but `check`, must stop every one of them.

let fenced: Path | undefined;

const fence: CommitRule = {
  check(effects) {
    const path = effects
      .flatMap(({ place, to }) => [place.path, to.path])
      .find((it) => fenced?.isAtOrAbove(it));
    if (path) throw new GraftwayError("refused", `${path} is fenced off.`, { reason: "FENCED" });
  },
};

const fenceAround = (name, pathOf): Guard => ({
  name,
  refusal: "refused FENCED",
  sequencing: /is fenced off/,
  async impose(scene) {
    fenced = Path.parse(pathOf(scene));
    return async () => (fenced = undefined);
  },
});

const GUARDS: Guard[] = [
  fenceAround("a new rule on the written node", ({ box }) => box),
  {
    ...fenceAround("a new rule on a descendant", ({ subject }) => `${subject}/part.json`),
    needsChild: true,
    exception: ({ carries, effect }, source) =>
      carries !== "subtree" || effect === "removes"
        ? never("the route brings no descendant")
        : source.has.includes("atomic subtrees")
          ? undefined
          : never("the source takes a subtree node by node"),
  },
];

const world = {} as World;
beforeAll(async () => void Object.assign(world, await withRule(fence, startWorld)));
afterAll(() => world.close?.());

for (const source of SOURCES) {
  describe(`in ${source.title}`, () => {
    for (const route of WRITE_ROUTES) describe(route.title, () => testRoute(world, source, route, GUARDS));
  });
}
