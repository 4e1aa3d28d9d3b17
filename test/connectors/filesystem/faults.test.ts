import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { openSource, temporaryFolder } from "./source.js";

const SCRIPT = fileURLToPath(new URL("confined.js", import.meta.url));
const PRIVATE_MOUNTS = ["--user", "--map-root-user", "--mount"];

it.each(["listing", "write"])(
  "spares a live writer's temporary file, and clears a killed one's at the next %s",
  async (next) => {
    const { root, names, text, create } = await openSource({ file: "old" });
    const temporaries = () => fs.readdirSync(root).filter((name) => name.endsWith(".tmp"));
    const writer = spawn(process.execPath, [SCRIPT, "stalledUpload", root], {
      stdio: ["ignore", "pipe", "inherit"],
    });
    onTestFinished(() => void writer.kill("SIGKILL"));

    await once(writer.stdout, "data");
    expect([await names(), await text("/file")]).toEqual([["file"], "old"]);
    expect(temporaries()).toHaveLength(1);

    writer.kill("SIGKILL");
    await once(writer, "exit");
    await (next === "listing" ? names() : create("/new", { "jcr:data": "" }));
    await expect.poll(temporaries).toEqual([]);
    expect(await text("/file")).toBe("old");
  },
);

describe("with mounts and limits of its own", () => {
  const hasNamespaces = spawnSync("unshare", [...PRIVATE_MOUNTS, "true"]).status === 0;
  beforeEach(({ skip }) => skip(!hasNamespaces, "This system does not allow user namespaces."));

  async function run(scenario) {
    const command = [...PRIVATE_MOUNTS, process.execPath, SCRIPT, scenario, temporaryFolder()];
    return JSON.parse((await promisify(execFile)("unshare", command)).stdout);
  }

  it("loses nothing on a full disk", async () => {
    expect(await run("fullDisk")).toEqual({
      tooLarge: expect.stringMatching(/^exhausted: .*"\/file": the disk is full/),
      left: [["file"], "old"],
      small: "ok",
    });
  });

  it("is unavailable, not empty, while the root is unmounted", async () => {
    const unavailable = expect.stringMatching(/^unavailable: .*no file system mounted/);
    expect(await run("unmounted")).toEqual({ list: unavailable, get: unavailable, mountedAgain: "ok" });
  });

  it("names the system's limit when it has no watches left, and goes on reading", async () => {
    expect(await run("noWatchesLeft")).toEqual({
      watch: expect.stringMatching(/^exhausted: .*fs\.inotify\.max_user_watches/),
      list: "ok",
    });
  });
});
