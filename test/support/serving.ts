import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { connect } from "../../clients/typescript/index.js";
import { CLI } from "./cli.js";

/** A real `graftway serve` on a free port, and a client that never retries. `launcher` is a command to run it with. */
export async function serve(args, launcher = []) {
  const [command, ...rest] = [
    ...launcher,
    process.execPath,
    CLI,
    "serve",
    "--listen",
    "127.0.0.1:0",
    "--http",
    "false",
    ...args,
  ];
  const child = spawn(command, rest, { stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  const stop = async (signal) => {
    child.kill(signal);
    return (await exited)[0];
  };
  onTestFinished(async () => void (await stop("SIGKILL")));

  const lines = [];
  const address = await new Promise((resolve, reject) => {
    createInterface(child.stderr).on("line", (line) => {
      lines.push(line);
      if (line.includes('"Serving."')) resolve(JSON.parse(line).address);
    });
    void exited.then(() => reject(new Error(`The gateway ended: ${lines.join("\n")}`)));
  });

  const client = connect(address, { retries: 0 });
  onTestFinished(() => client.close());
  return { client, address, pid: child.pid, stop };
}
