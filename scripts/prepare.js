import { existsSync } from "node:fs";

// npm also runs this in an installed Graftway when a plugin depends on it by path. That one is already built.
if (existsSync(new URL("build.js", import.meta.url))) await import("./build.js");
