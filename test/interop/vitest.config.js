import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

// `npm run test:interop` sets up the Python and Go that these tests need.
export default defineConfig({ test: { ...base.test, include: ["test/interop/**/*.test.ts"], exclude: [] } });
