import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { root } from "../run.js";

/** Runs a command beside others, so its output is shown only if it fails. Gives its standard output. */
export async function step(title, command, args, options = {}) {
  const started = Date.now();
  try {
    const { stdout } = await promisify(execFile)(command, args, {
      cwd: root,
      maxBuffer: 2 ** 26,
      ...options,
    });
    console.error(`${title}: done in ${((Date.now() - started) / 1000).toFixed(1)} s`);
    return stdout;
  } catch (error) {
    const detail =
      error.code === "ENOENT" ? `${command} is not installed.` : `\n${error.stdout}${error.stderr}`;
    throw new Error(`${title} failed: ${detail}`, { cause: error });
  }
}
