import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./run.js";

const readJson = (file) => JSON.parse(readFileSync(join(root, file), "utf8"));

function isInstalled([folder, { version, optional }]) {
  if (folder === "" || optional) return true;

  const manifest = join(folder, "package.json");
  return existsSync(join(root, manifest)) && readJson(manifest).version === version;
}

/** Installs the locked dependencies, unless they are all there. */
export function installIfMissing() {
  if (Object.entries(readJson("package-lock.json").packages).every(isInstalled)) return;

  console.error("Installing dependencies…");
  run("npm", ["ci", "--include=dev", "--ignore-scripts"], { shell: process.platform === "win32" });
}
