// Sets up Python and Go under .cache/, checks their code, and runs test/interop.
// With --generate it only writes the Python stubs anew. Other arguments go to vitest.
import { prepareGo } from "./interop/go.js";
import { checkPython, generateStubs, preparePython } from "./interop/python.js";
import { runPackage } from "./run.js";

const args = process.argv.slice(2);

try {
  if (args.includes("--generate")) {
    await preparePython();
    await generateStubs();
  } else {
    await import("./build.js");
    await Promise.all([preparePython().then(checkPython), prepareGo()]);
    runPackage("vitest", "vitest.mjs", ["run", "--config", "test/interop/vitest.config.js", ...args]);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
