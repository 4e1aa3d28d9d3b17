import { type ChildProcess, spawn } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type ConnectorLog, GraftwayError } from "../../sdk/index.js";
import { LISTEN_VARIABLE } from "../../sdk/serve/protocol.js";
import { logLine, onLines } from "./output.js";

export interface Command {
  readonly command: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  readonly directory: string;
  readonly log: ConnectorLog;
}

const GRACE_SECONDS = 3;
const POLL_INTERVAL = 20;
const LAST_LINES = 8;
/** A socket's whole path must fit in about 100 bytes. */
const MAX_TEMPORARY_PATH = 70;

/**
 * Waits for its input to close, which happens however the gateway ends, and then ends the plugin's process group.
 * So a plugin needs no code of its own to leave no orphan.
 */
const GUARD = `read _; kill -s TERM -- "-$1"; rm -rf "$2"; sleep ${GRACE_SECONDS}; kill -s KILL -- "-$1"`;

/** One run of a plugin's command, with a socket in a folder that only this user can enter. */
export class PluginProcess {
  readonly socket: string;
  /** Resolves with how it ended, such as `exited with status 1`, once all that it started is gone too. */
  readonly ended: Promise<string>;

  readonly #child: ChildProcess;
  readonly #lastLines: string[] = [];
  #hasEnded = false;

  constructor({ command: [program = "", ...args], env, directory, log }: Command) {
    const base = Buffer.byteLength(tmpdir()) > MAX_TEMPORARY_PATH ? "/tmp" : tmpdir();
    const folder = mkdtempSync(join(base, "graftway-plugin-"));
    this.socket = join(folder, "socket");

    // In a process group of its own, which a Ctrl-C meant for the gateway does not reach.
    const variables = { ...process.env, ...env, [LISTEN_VARIABLE]: `unix:${this.socket}` };
    const child = (this.#child = spawn(program, args, { cwd: directory, env: variables, detached: true }));
    const guard = child.pid === undefined ? undefined : startGuard(child.pid, folder, log);

    onLines(child.stdout, (line) => logLine(log, line));
    onLines(child.stderr, (line) => {
      logLine(log, line);
      if (this.#lastLines.push(line) > LAST_LINES) this.#lastLines.shift();
    });

    this.ended = endOf(child).then(async (how) => {
      this.kill("SIGKILL");
      this.#hasEnded = true;
      guard?.kill("SIGKILL");
      await rm(folder, { recursive: true, force: true }).catch(() => undefined);
      return how;
    });
  }

  /** Resolves when the socket takes connections. */
  async listening(signal: AbortSignal): Promise<void> {
    while (!(await accepts(this.socket))) {
      if (this.#hasEnded) throw await this.#failureToStart();
      await sleep(POLL_INTERVAL, undefined, { signal });
    }
  }

  /** Asks it to end, and ends it if it does not. */
  async stop(): Promise<void> {
    this.kill("SIGTERM");
    const timer = setTimeout(() => this.kill("SIGKILL"), GRACE_SECONDS * 1000);
    await this.ended;
    clearTimeout(timer);
  }

  /** Signals the whole group, since a wrapper such as npx passes nothing on. */
  kill(signal: NodeJS.Signals): void {
    if (this.#hasEnded || this.#child.pid === undefined) return;
    try {
      process.kill(-this.#child.pid, signal);
    } catch {
      // The group is already empty.
    }
  }

  async #failureToStart(): Promise<GraftwayError> {
    const how = await this.ended;
    const output = this.#lastLines.length > 0 ? ` Its last output:\n${this.#lastLines.join("\n")}` : "";
    return new GraftwayError("unavailable", `The plugin ${how} before it listened.${output}`);
  }
}

function startGuard(group: number, folder: string, log: ConnectorLog): ChildProcess {
  const guard = spawn("/bin/sh", ["-c", GUARD, "graftway-guard", String(group), folder], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  return guard.on("error", ({ message }) => log.warn(`The plugin may outlive a killed gateway: ${message}`));
}

function endOf(child: ChildProcess): Promise<string> {
  return new Promise((resolve) => {
    child.on("error", (error: NodeJS.ErrnoException) => {
      const cause = error.code === "ENOENT" ? `there is no program "${child.spawnfile}"` : error.message;
      resolve(`could not be started (${cause})`);
    });
    child.on("exit", (code, signal) => {
      const how = signal ? `was ended by ${signal}` : `exited with status ${code ?? 0}`;
      // Its last output is worth a short wait, but a child of its own may hold the pipes open.
      child.on("close", () => resolve(how));
      setTimeout(resolve, 100, how);
    });
  });
}

function accepts(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path).on("error", () => resolve(false));
    socket.on("connect", () => {
      socket.destroy();
      resolve(true);
    });
  });
}
