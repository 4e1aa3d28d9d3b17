// Generates proto/gen from the .proto files. With --check it only tells whether proto/gen is current.
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root, runPackage } from "./run.js";

const GENERATED = "proto/gen";

/** The text of every generated file below a folder, by its relative path. */
function readGenerated(folder) {
  const files = existsSync(folder) ? readdirSync(folder, { recursive: true }) : [];
  const sources = files.filter((file) => file.endsWith(".ts"));

  // A checkout on Windows may have changed the line ends.
  const read = (file) => readFileSync(join(folder, file), "utf8").replaceAll("\r\n", "\n");
  return new Map(sources.map((file) => [file, read(file)]));
}

function check(committed, fresh) {
  const [actual, expected] = [readGenerated(committed), readGenerated(fresh)];
  const files = new Set([...actual.keys(), ...expected.keys()]);
  const outdated = [...files].filter((file) => actual.get(file) !== expected.get(file));
  if (outdated.length === 0) return;

  console.error(`${GENERATED} is not current (${outdated.join(", ")}). Run "npm run generate".`);
  process.exitCode = 1;
}

function replace(committed, fresh) {
  rmSync(committed, { recursive: true, force: true });
  cpSync(fresh, committed, { recursive: true });
}

const scratch = mkdtempSync(join(tmpdir(), "graftway-generate-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
runPackage("@bufbuild/buf", "bin/buf", ["generate", "--output", scratch]);

const finish = process.argv.includes("--check") ? check : replace;
finish(join(root, GENERATED), join(scratch, GENERATED));
