import "./build.js";
import { runPackage } from "./run.js";

runPackage("vitest", "vitest.mjs", ["run", ...process.argv.slice(2)]);
