import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const START_TIMEOUT = 120_000;

/** What one benchmark works in: its settings, and the folders and processes that go when it ends. */
export class Lab {
  #root = mkdtempSync(join(tmpdir(), "graftway-bench-"));
  #cleanUps = [];
  #folders = 0;
  #closing;

  /** `scale` multiplies sizes and durations. With `profile`, each gateway leaves a CPU profile in that folder. */
  constructor({ cores, scale, profile }) {
    this.cores = cores;
    this.scale = scale;
    this.profile = profile;
  }

  scaled(size, least = 1) {
    return Math.max(Math.round(size * this.scale), least);
  }

  folder() {
    const folder = join(this.#root, String(this.#folders++));
    mkdirSync(folder);
    return folder;
  }

  /** Closes a client at the end. */
  own(client) {
    this.#cleanUps.push(() => client.close());
    return client;
  }

  /** Starts a server, and waits until `probe` no longer throws. */
  async start(command, args, { probe, cores = this.cores.server, signal = "SIGKILL" }) {
    const folder = this.folder();
    const logFile = join(folder, "log");
    const log = openSync(logFile, "w");
    const child = spawn("taskset", ["--cpu-list", cores, command, ...args], {
      cwd: folder,
      stdio: ["ignore", log, log],
    });
    closeSync(log);

    const exited = once(child, "exit");
    const stop = async () => {
      child.kill(signal);
      await exited;
    };
    this.#cleanUps.push(stop);

    const deadline = performance.now() + START_TIMEOUT;
    while (true) {
      try {
        await probe();
        return { pid: child.pid, stop };
      } catch (cause) {
        if (child.exitCode !== null || child.signalCode !== null || performance.now() > deadline)
          throw new Error(`${command} did not start:\n${readFileSync(logFile, "utf8").slice(-2000)}`, {
            cause,
          });
        await sleep(5);
      }
    }
  }

  /** An interrupt and the benchmark that it breaks both call this. */
  close() {
    return (this.#closing ??= this.#cleanUp());
  }

  async #cleanUp() {
    while (this.#cleanUps.length > 0) await this.#cleanUps.pop()();
    rmSync(this.#root, { recursive: true, force: true });
  }
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
