import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

// It notes each run in a log, and a file that says "hold" is not finished while the gate file exists.
const PLUGIN = `
import { appendFileSync, existsSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
export default {
  name: "lines",
  contractVersion: 1,
  async sequence(file) {
    const text = await file.text();
    appendFileSync(new URL("./runs.log", import.meta.url), file.name + "\\n");
    while (text.startsWith("hold") && existsSync(new URL("./gate", import.meta.url))) await setTimeout(20);
    if (text === "bad") throw new Error("This is bad.");
    return { properties: { text, bytes: Buffer.from(text) }, children: text.split("\\n").map((name) => ({ name })) };
  },
};`;

export const CSV_RULE = { sequencer: "csv", input: "/docs/**/*.csv", output: "/derived" };
export const LINES_RULE = { sequencer: "./lines.mjs", input: "/docs/**/*.txt", output: "/derived" };

/** A gateway's folder, with the plugin `lines.mjs` and a `docs` folder to mount. */
export function sequencerFolder() {
  const directory = mkdtempSync(join(tmpdir(), "graftway-test-"));
  const at = (name) => join(directory, name);
  mkdirSync(at("docs"));
  writeFileSync(at("lines.mjs"), PLUGIN);
  writeFileSync(at("runs.log"), "");

  return {
    directory,
    at,
    config: (sequencers, source = {}) => ({
      sources: { docs: { connector: "filesystem", options: { root: "./docs" }, ...source } },
      projections: [{ source: "docs" }],
      sequencers,
    }),
    /** In one step, so that a slow machine never shows the file half written. */
    save(name, content) {
      mkdirSync(dirname(at(`docs/${name}`)), { recursive: true });
      writeFileSync(at("saving"), content);
      renameSync(at("saving"), at(`docs/${name}`));
    },
    remove: () => rmSync(directory, { recursive: true, force: true }),
  };
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

export const propertiesAt = async (client, path) => (await client.find(path))?.properties;
export const filesAt = (client, path = "/") => collect(client.sequencers.files(path, { all: true }));
