import { execFile, execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export const PYTHON = inProject(".cache/venv/bin/python");
export const GO_CLIENT = inProject(".cache/go/graftway-read");
export const SQLITE_PLUGIN = inProject("examples/sqlite-connector/sqlite_connector.py");

/** Gives a program's standard output. If it fails, the error has all that it printed. */
export async function run(program, args, options = {}) {
  try {
    return (await promisify(execFile)(program, args, options)).stdout;
  } catch (error) {
    throw new Error(`${error.stdout}${error.stderr}` || error.message, { cause: error });
  }
}

/** Runs SQL as another program would. */
export function runSql(file, script) {
  execFileSync(PYTHON, [
    "-c",
    "import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.argv[2])",
    file,
    script,
  ]);
}
