import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

/** The built command: run `npm run build` first, as `npm test` does. */
export const CLI = fileURLToPath(new URL("../../dist/clients/cli/main.js", import.meta.url));

export interface CliOptions {
  /** The gateway's address, passed as GRAFTWAY_SERVER. */
  server?: string;
  input?: string | Uint8Array;
  env?: Record<string, string>;
  cwd?: string;
}

export class CliProcess {
  readonly child: ChildProcessWithoutNullStreams;
  /** The exit status, or null if a signal ended it. */
  readonly exited: Promise<number | null>;
  code: number | null | undefined;
  stderr = "";
  private readonly chunks: Buffer[] = [];

  constructor(args: string[], { server, env, cwd }: CliOptions) {
    // The developer's own settings must not reach the command under test.
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("GRAFTWAY_"));
    this.child = spawn(process.execPath, [CLI, ...args], {
      cwd,
      env: { ...Object.fromEntries(inherited), ...(server && { GRAFTWAY_SERVER: server }), ...env },
    });

    this.child.stdout.on("data", (chunk) => this.chunks.push(chunk));
    this.child.stderr.setEncoding("utf8").on("data", (text) => (this.stderr += text));
    // A command may end without reading its input.
    this.child.stdin.on("error", () => undefined);
    this.exited = new Promise((resolve) => this.child.on("close", (code) => resolve((this.code = code))));
  }

  get bytes() {
    return Buffer.concat(this.chunks);
  }

  get stdout() {
    return this.bytes.toString();
  }

  /** The complete lines of standard output so far. */
  get lines() {
    return this.stdout.split("\n").slice(0, -1);
  }

  get json() {
    return this.lines.map((line) => JSON.parse(line));
  }

  stop(signal: NodeJS.Signals = "SIGTERM") {
    this.child.kill(signal);
    return this.exited;
  }
}

/** Runs `graftway` to its end. A failure is not thrown: look at `code` and `stderr`. */
export async function runCli(args: string[], options: CliOptions = {}) {
  const run = new CliProcess(args, options);
  run.child.stdin.end(options.input);
  await run.exited;
  return run;
}

/** Starts a command that runs on, such as `watch` or `serve`. It is killed when the test ends. */
export function startCli(args: string[], options: CliOptions = {}) {
  const run = new CliProcess(args, options);
  onTestFinished(async () => void (await run.stop("SIGKILL")));
  return run;
}
