// Fails if the .proto files would break a client of the last release. With --refresh they become the baseline.
import { runPackage } from "./run.js";

const BASELINE = "test/release/proto-baseline.binpb";

const args = process.argv.includes("--refresh")
  ? ["build", "--exclude-source-info", "--output", BASELINE]
  : ["breaking", "--against", BASELINE];
runPackage("@bufbuild/buf", "bin/buf", args);
