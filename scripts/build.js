import { chmodSync } from "node:fs";
import { join } from "node:path";
import { installIfMissing } from "./install.js";
import { root, runPackage } from "./run.js";

installIfMissing();
runPackage("typescript", "bin/tsc", []);
runPackage("typescript", "bin/tsc", ["--project", "gateway/server/console/web"]);
chmodSync(join(root, "dist/clients/cli/main.js"), 0o755);
