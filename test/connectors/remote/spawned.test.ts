import { existsSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, it, onTestFinished } from "vitest";
import remote from "../../../connectors/remote/index.js";
import { Path } from "../../../connectors/sdk/index.js";
import { startCli } from "../../support/cli.js";
import { isRunning, signal } from "./served.js";

const command = [process.execPath, fileURLToPath(new URL("plugin.js", import.meta.url))];

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), "graftway-spawned-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function start(options = {}, directory = newFolder()) {
  const logs = [];
  const log = Object.fromEntries(
    ["debug", "info", "warn", "error"].map((level) => [level, (line) => logs.push(`${level} ${line}`)]),
  );
  const connector = await remote.open(remote.options.parse({ command, ...options }), {
    source: "s",
    directory,
    log,
    signal: signal(),
  });
  onTestFinished(() => connector.close());

  const about = async () => (await connector.get(Path.root, signal())).properties;
  return { connector, logs, directory, about };
}

it("runs a command with its options and variables on a private socket, logs its output, and ends it", async () => {
  const { connector, logs, about } = await start({ options: { greeting: "Hei" }, env: { COLOUR: "red" } });
  const { pid, listen, ...rest } = await about();
  const folder = dirname(listen.replace("unix:", ""));

  expect(rest).toEqual({ greeting: "Hei", colour: "red" });
  expect(statSync(folder).mode & 0o777).toBe(0o700);
  await expect.poll(() => logs.toSorted()).toEqual(["info Plain output", "warn A warning"]);

  await connector.close();
  expect([isRunning(pid), existsSync(folder), logs.length]).toEqual([false, false, 2]);
});

it("restarts a plugin that was killed, and keeps trying while it will not start", async () => {
  const { logs, directory, about } = await start({ options: { greeting: "Hei" } });
  const { pid } = await about();

  writeFileSync(join(directory, "broken"), "");
  process.kill(pid, "SIGKILL");
  await expect
    .poll(() => logs.filter((line) => line.includes("exited with status 3")).length)
    .toBeGreaterThan(1);
  expect(logs).toContain("warn The plugin was ended by SIGKILL. It will be restarted.");
  await expect(about()).rejects.toMatchObject({ kind: "unavailable" });

  rmSync(join(directory, "broken"));
  await expect.poll(about).toMatchObject({ greeting: "Hei" });
});

it("restarts a plugin that hangs", async () => {
  const { logs, about } = await start({ hangTimeout: "1s" });
  const { pid } = await about();

  process.kill(pid, "SIGSTOP");
  await expect.poll(() => logs).toContain("warn The plugin answered nothing for 1 s. It will be restarted.");
  await expect.poll(async () => (await about()).pid).not.toBe(pid);
  expect(isRunning(pid)).toBe(false);
});

it("says why a command did not start, without its secrets", async () => {
  const directory = newFolder();
  writeFileSync(join(directory, "broken"), "");

  await expect(start({}, directory)).rejects.toThrow(
    "exited with status 3 before it listened. Its last output:\nCannot reach db://***@localhost",
  );
  await expect(start({ command: ["no-such-program"] })).rejects.toThrow(
    'there is no program "no-such-program"',
  );
  await expect(start({ options: { greting: "Hei" } })).rejects.toThrow(/plugin sample are wrong.*greting/s);
});

it("leaves no orphan when the gateway is killed with SIGKILL, not even a deaf child of the plugin", async () => {
  const cwd = newFolder();
  const script = `(trap '' TERM; exec sleep 120) & echo $$ $! "$GRAFTWAY_PLUGIN_LISTEN" > started; exec "$@"`;
  const sources = {
    s: { connector: "remote", timeout: "60s", options: { command: ["sh", "-c", script, "sh", ...command] } },
  };
  writeFileSync(join(cwd, "graftway.json"), JSON.stringify({ listen: "127.0.0.1:0", http: false, sources }));

  const gateway = startCli(["serve", "--config", "graftway.json"], { cwd });
  await expect.poll(() => gateway.stdout + gateway.stderr, { timeout: 60_000 }).toContain("A warning");
  const [plugin, child, listen] = readFileSync(join(cwd, "started"), "utf8").trim().split(" ");
  expect([isRunning(plugin), isRunning(child)]).toEqual([true, true]);

  await gateway.stop("SIGKILL");
  await expect.poll(() => [isRunning(plugin), isRunning(child)], { interval: 250 }).toEqual([false, false]);
  expect(existsSync(dirname(listen.replace("unix:", "")))).toBe(false);
});
