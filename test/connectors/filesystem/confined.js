// Runs one scenario against the built connector in a process of its own, and prints what it saw as JSON.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import filesystem from "../../../dist/connectors/filesystem/index.js";
import { Binary } from "../../../dist/model/binary.js";
import { Path } from "../../../dist/model/path.js";

const [scenario, root] = process.argv.slice(2);
const { signal } = new AbortController();

const open = () =>
  filesystem.open(filesystem.options.parse({ root }), { directory: root, log: console, signal });
const mount = () => execFileSync("mount", ["-t", "tmpfs", "-o", "size=256k", "tmpfs", root]);
const outcome = (call) =>
  call.then(
    () => "ok",
    (error) => `${error.kind}: ${error.message}`,
  );
const replace = (source, data) =>
  source.write([{ op: "patch", path: Path.of("file"), set: { "jcr:data": data }, unset: [] }], signal);

const scenarios = {
  async stalledUpload() {
    async function* stall() {
      yield Buffer.from("half");
      console.log("halfway");
      await sleep(600_000);
    }
    await replace(await open(), new Binary({ open: stall }));
  },

  async fullDisk() {
    mount();
    fs.writeFileSync(join(root, "file"), "old");
    const source = await open();

    const tooLarge = await outcome(replace(source, new Binary({ data: Buffer.alloc(1024 * 1024) })));
    const left = [fs.readdirSync(root), fs.readFileSync(join(root, "file"), "utf8")];
    return { tooLarge, left, small: await outcome(replace(source, "new")) };
  },

  async unmounted() {
    mount();
    const source = await open();

    execFileSync("umount", [root]);
    const list = await outcome(source.list(Path.root, { limit: 1 }, signal));
    const get = await outcome(source.get(Path.of("file"), signal));
    mount();
    return { list, get, mountedAgain: await outcome(source.get(Path.root, signal)) };
  },

  async noWatchesLeft() {
    // This limit belongs to the user namespace, not to the machine.
    fs.writeFileSync("/proc/sys/user/max_inotify_watches", "0");
    const source = await open();

    const watch = await outcome(
      source.watch({ path: Path.root, depth: 1 }, { change() {}, fail() {} }, signal),
    );
    return { watch, list: await outcome(source.list(Path.root, { limit: 1 }, signal)) };
  },
};

console.log(JSON.stringify(await scenarios[scenario]()));
