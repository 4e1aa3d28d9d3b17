import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";

// The benchmarks import the gateway's inner modules, and no type check notices when one of those moves.
it("the benchmarks load", () => {
  const script = fileURLToPath(new URL("../../bench/run.js", import.meta.url));

  expect(execFileSync(process.execPath, [script, "--help"], { encoding: "utf8" })).toContain("Usage:");
});
