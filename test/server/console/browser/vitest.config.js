import { defineConfig } from "vitest/config";
import base from "../../../../vitest.config.js";

// One file at a time, since each starts a browser.
export default defineConfig({
  test: { ...base.test, include: ["test/server/console/browser/*.test.ts"], exclude: [], maxWorkers: 1 },
});
