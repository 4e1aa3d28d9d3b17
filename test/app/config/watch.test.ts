import { appendFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { SETTLE_MILLISECONDS, watchConfig } from "../../../gateway/app/config/watch.js";
import { manualClock } from "../../support/manual-clock.js";
import { folderWith } from "./folder.js";

function watching(file, apply = () => {}) {
  const clock = manualClock();
  const seen = [];
  const onConfig = (config) => {
    apply();
    seen.push(config.store);
  };
  const stop = watchConfig(file, onConfig, (error) => seen.push(error.message), { clock });
  onTestFinished(stop);

  const latest = () =>
    expect.poll(() => {
      clock.advance(SETTLE_MILLISECONDS);
      return seen.at(-1);
    });
  return { clock, seen, stop, latest };
}

const configFile = () => join(folderWith({ "g.yaml": "store: first" }), "g.yaml");

function relink(link, target) {
  symlinkSync(target, `${link}.new`);
  renameSync(`${link}.new`, link);
}

describe("watchConfig", () => {
  it("follows an editor that renames over the file, time after time", async () => {
    const file = configFile();
    const { seen, latest } = watching(file);

    for (const store of ["a", "b", "c"]) {
      writeFileSync(`${file}.tmp`, `store: ${store}`);
      renameSync(`${file}.tmp`, file);
      await latest().toBe(store);
    }
    expect(seen).toEqual(["a", "b", "c"]);
  });

  it("reports a bad edit, an emptied file and a removed one, and goes on", async () => {
    const file = configFile();
    const { latest } = watching(file);

    writeFileSync(file, "stor: a");
    await latest().toContain("g.yaml:1:1: stor: unknown key");
    writeFileSync(file, "");
    await latest().toContain("the file is empty");
    rmSync(file);
    await latest().toContain("no such file");
    writeFileSync(file, "store: back");
    await latest().toBe("back");
  });

  it("does not load a file that is still being written", async () => {
    const file = configFile();
    const { clock, seen, latest } = watching(file);
    const { after } = clock;
    let waits = 0;
    clock.after = (...args) => (waits++, after(...args));

    writeFileSync(file, "store: half");
    await expect.poll(() => waits).toBeGreaterThan(0);
    appendFileSync(file, "-and-half");

    await latest().toBe("half-and-half");
    expect(seen).toHaveLength(1);
  });

  it("follows a swapped link above the file, as Kubernetes updates a ConfigMap", async () => {
    const folder = folderWith({ "1/g.yaml": "store: a", "2/g.yaml": "store: b" });
    symlinkSync("1", join(folder, "data"));
    symlinkSync("data/g.yaml", join(folder, "g.yaml"));
    const { latest } = watching(join(folder, "g.yaml"));

    writeFileSync(join(folder, "1/g.yaml"), "store: edited");
    await latest().toBe("edited");
    relink(join(folder, "data"), "2");
    await latest().toBe("b");
    writeFileSync(join(folder, "2/g.yaml"), "store: c");
    await latest().toBe("c");
  });

  it("reports a configuration that could not be applied", async () => {
    const file = configFile();
    const { latest } = watching(file, () => {
      throw new Error("cannot apply");
    });

    writeFileSync(file, "store: a");
    await latest().toBe("cannot apply");
  });

  it("is silent once stopped", async () => {
    const file = configFile();
    const [stopped, running] = [watching(file), watching(file)];
    await stopped.stop();

    writeFileSync(file, "store: a");
    await running.latest().toBe("a");
    stopped.clock.advance(SETTLE_MILLISECONDS);
    await stopped.stop();
    expect(stopped.seen).toEqual([]);
  });
});
