import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect } from "vitest";
import { CLI } from "./cli.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const run = promisify(execFile);

/** The fenced blocks of one language in a page, which is named from the project's root. */
export function codeBlocks(page: string, language: string) {
  const text = readFileSync(ROOT + page, "utf8").replaceAll("\r\n", "\n");
  const blocks = [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, "gms"))];

  expect(blocks.length).toBeGreaterThan(0);
  return blocks.map(([, code]) => code);
}

/** Runs a page's `js` blocks as one module, which must print what its `// →` comments say. */
export async function expectScriptsToRun(page: string, server: string) {
  const script = codeBlocks(page, "js").join("\n");
  const expected = [...script.matchAll(/\/\/ → (.*)/g)].map(([, line]) => `${line}\n`);

  const env = { ...process.env, GRAFTWAY_SERVER: server, FORCE_COLOR: "0" };
  const { stdout } = await run(process.execPath, ["--input-type=module", "-e", script], { cwd: ROOT, env });
  expect(stdout).toBe(expected.join(""));
}

/**
 * Runs each `$` line of a page's `console` blocks in a shell. In what it must print, `…` is any text.
 * A command whose output starts with `graftway: ` must fail with that message.
 */
export async function expectCommandsToRun(page: string, server: string, cwd = ROOT, variables = {}) {
  const env = { PATH: process.env.PATH, GRAFTWAY_SERVER: server, NODE: process.execPath, CLI, ...variables };

  for (const step of codeBlocks(page, "console").join("").split(/^\$ /m).slice(1)) {
    const [command, ...lines] = step.split("\n");
    const pattern = lines.join("\n").replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

    const running = run("sh", ["-c", `graftway() { "$NODE" "$CLI" "$@"; }; ${command}`], { cwd, env });
    const output = pattern.startsWith("graftway: ")
      ? await running.then(
          () => "(it succeeded)",
          ({ stderr }) => stderr,
        )
      : (await running).stdout;
    expect(output.replaceAll("\r\n", "\n"), command).toMatch(
      new RegExp(`^${pattern.replaceAll("…", ".+")}$`),
    );
  }
}
