import { type ChildProcess, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { findMongod } from "../../scripts/find-mongod.js";

const SMALL_AND_QUICK = [
  "--bind_ip=127.0.0.1",
  // A ceiling, not an allocation. Under a lower one, writing a 16 MB document can fail.
  "--wiredTigerCacheSizeGB=1",
  "--setParameter=diagnosticDataCollectionEnabled=false",
  "--setParameter=enableTestCommands=1",
  "--setParameter=shutdownTimeoutMillisForSignaledShutdown=0",
  ...(process.platform === "win32" ? [] : ["--nounixsocket"]),
];

/** One mongod. It keeps its port and its data from one start to the next. */
export class MongoMember {
  port = 0;
  private process?: ChildProcess;

  constructor(
    private readonly folder: string,
    private readonly args: readonly string[],
    private readonly onStartOrExit: () => void,
  ) {}

  get host() {
    return `127.0.0.1:${this.port}`;
  }

  /** Undefined while it is stopped. */
  get pid() {
    return this.process?.pid;
  }

  async start() {
    if (this.process) return;

    const mongod = await findMongod();
    this.port ||= await freePort();
    mkdirSync(this.folder, { recursive: true });

    const args = [...SMALL_AND_QUICK, ...this.args, `--port=${this.port}`, `--dbpath=${this.folder}`];
    const child = spawn(mongod, args, { stdio: ["ignore", "pipe", "inherit"] });
    this.process = child;
    this.onStartOrExit();
    child.once("exit", () => {
      this.process = undefined;
      this.onStartOrExit();
    });

    const log: string[] = [];
    for await (const line of createInterface({ input: child.stdout })) {
      if (line.includes("Waiting for connections")) return void setImmediate(() => child.stdout.resume());
      log.push(line);
    }
    const errors = log.filter((line) => /"s":"[EF]"/.test(line));
    throw new Error(`mongod did not start:\n${(errors.length > 0 ? errors : log.slice(-10)).join("\n")}`);
  }

  /** An orderly shutdown. It takes longer than `kill`. */
  stop() {
    return this.end("SIGTERM");
  }

  kill() {
    return this.end("SIGKILL");
  }

  private async end(signal: NodeJS.Signals) {
    if (!this.process) return;

    const exited = once(this.process, "exit");
    this.process.kill(signal);
    await exited;
  }
}

/** Below the ports that systems hand out by themselves, so that nothing takes it while its server is stopped. */
async function freePort() {
  for (;;) {
    const port = randomInt(10_000, 27_000);
    const server = createServer().listen(port, "127.0.0.1");
    try {
      await once(server, "listening");
    } catch (error) {
      if (error instanceof Error && "code" in error && error.code === "EADDRINUSE") continue;
      throw error;
    }
    await once(server.close(), "close");
    return port;
  }
}
