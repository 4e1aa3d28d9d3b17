import { join } from "node:path";
import { root } from "../run.js";
import { step } from "./step.js";

/** Generates the example's stubs with the tools that its go.mod pins, checks it, and builds it. */
export async function prepareGo() {
  const options = { cwd: join(root, "examples/go") };

  await step("Go stubs", "go", ["generate", "main.go"], options);
  await step(
    "go build",
    "go",
    ["build", "-buildvcs=false", "-o", join(root, ".cache/go/graftway-read"), "."],
    options,
  );
  await step("go vet", "go", ["vet", "./..."], options);

  const unformatted = await step("gofmt", "gofmt", ["-l", "."], options);
  if (unformatted) throw new Error(`Run gofmt -w in examples/go on:\n${unformatted}`);
}
