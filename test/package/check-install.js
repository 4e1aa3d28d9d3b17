// Installs the last commit as a user would, from its tarball and from its git URL, each in an empty folder. Then it
// serves a folder and a scaffolded connector from there. It takes minutes, so it is run by hand:
//
//     node test/package/check-install.js [tarball|git]
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { root } from "../../scripts/run.js";

const scratch = mkdtempSync(join(tmpdir(), "graftway-install-"));
const checkout = join(scratch, "checkout");
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: "utf8" }).trim();

const FORMS = {
  tarball: () => join(checkout, run(checkout, "npm", "pack", "--silent").split("\n").at(-1)),
  git: () => `git+${pathToFileURL(checkout)}`,
};

async function addressOf(gateway) {
  for await (const line of createInterface(gateway.stderr)) {
    const [address] = /(?<="address":")[^"]+/.exec(line) ?? [];
    if (address) return address;
    console.error(line);
  }
  throw new Error("The gateway ended before it listened.");
}

async function check(form) {
  const folder = join(scratch, form);
  const graftway = join(folder, "node_modules/.bin/graftway");
  mkdirSync(join(folder, "docs"), { recursive: true });
  writeFileSync(join(folder, "package.json"), "{}");
  writeFileSync(join(folder, "docs/hello.txt"), "Hello");

  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", FORMS[form]());
  run(folder, graftway, "connector", "new", "people");
  run(join(folder, "people"), "npm", "test");

  const serve = [
    "serve",
    "--config",
    "people/graftway.yaml",
    "--mount",
    "/docs=docs",
    "--listen",
    "127.0.0.1:0",
  ];
  const gateway = spawn(graftway, serve, { cwd: folder, stdio: ["ignore", "inherit", "pipe"] });
  const ended = once(gateway, "exit");
  try {
    const server = ["--server", await addressOf(gateway)];
    assert.equal(run(folder, graftway, "cat", "/docs/hello.txt", ...server), "Hello");
    assert.match(run(folder, graftway, "get", "/people/ada", ...server), /Ada Lovelace/);
  } finally {
    gateway.kill();
    await ended;
  }
}

try {
  run(scratch, "git", "clone", "--quiet", root, checkout);
  for (const form of process.argv[2] ? [process.argv[2]] : Object.keys(FORMS)) {
    const started = Date.now();
    await check(form);
    console.log(`${form}: works (${Math.round((Date.now() - started) / 1000)} s)`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
