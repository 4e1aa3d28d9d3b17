import { beforeAll, describe } from "vitest";
import { testRoute } from "./cell.js";
import { CND, GUARDS } from "./guards.js";
import { SOURCES } from "./sources.js";
import { useWorld } from "./world.js";
import { WRITE_ROUTES } from "./write-routes.js";

// Every route that writes, against every guard, in every kind of source. Each test has a fresh subtree, in which the
// guard must refuse the write and leave nothing behind. Then the guard is lifted, and the same write must succeed.
// To cover a new connector, route or guard, add an entry to sources.ts, write-routes.ts or guards.ts.

const world = useWorld();
beforeAll(() => world.admin.types.register(CND));

for (const source of SOURCES) {
  describe(`in ${source.title}`, () => {
    for (const route of WRITE_ROUTES) describe(route.title, () => testRoute(world, source, route, GUARDS));
  });
}
