import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

/** Vitest starts long files first. The guards' tables are short files that run for long, and would end the run on one core. */
class GuardsFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => Number(!moduleId.includes("/test/guards/"));
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/interop/**", "test/server/console/browser/**"],
    setupFiles: ["test/support/seed.ts"],
    // Generous, because tests start real servers and none of them measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 25 } },
    // Tests often wait for a disk or a timer, so three keep two cores busy.
    maxWorkers: 3,
    sequence: { sequencer: GuardsFirst },
  },
});
