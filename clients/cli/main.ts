#!/usr/bin/env node
import { createRequire } from "node:module";
import { fail } from "./output.js";
import { buildProgram } from "./program.js";

const manifest: unknown = createRequire(import.meta.url)("../../../package.json");

const { program, session } = buildProgram(String(Reflect.get(Object(manifest), "version")));
try {
  await program.parseAsync();
} catch (error) {
  fail(error);
} finally {
  session.close();
}
