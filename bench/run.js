import { cpus, loadavg, totalmem } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { BENCHMARKS } from "./benchmarks.js";
import { Lab } from "./support/lab.js";
import { divideCores } from "./support/processes.js";
import { cellsOf, isMiss, printTable } from "./support/table.js";
import { missingTools } from "./support/tools.js";

const USAGE = [
  "Usage: npm run bench -- [NAME…] [--scale FACTOR] [--profile FOLDER]\n",
  ...Object.entries(BENCHMARKS).map(
    ([name, it]) => `  ${name.padEnd(24)}${it.about}${it.isExtra ? " *" : ""}`,
  ),
  "\n  * only when named\n",
  "  --scale       multiplies sizes and durations: 0.1 gives a quick look",
  "  --profile     leaves a CPU profile of each gateway in the folder",
].join("\n");

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      scale: { type: "string" },
      profile: { type: "string" },
      help: { type: "boolean", short: "h" },
    },
  });
  const scale = Number(values.scale ?? 1);
  if (!(scale >= 0.01 && scale <= 10)) throw new Error("--scale takes a number from 0.01 to 10.");

  const unknown = positionals.find((name) => !Object.hasOwn(BENCHMARKS, name));
  if (unknown !== undefined) throw new Error(`There is no benchmark "${unknown}".\n\n${USAGE}`);

  const usual = Object.keys(BENCHMARKS).filter((name) => !BENCHMARKS[name].isExtra);
  const names = positionals.length > 0 ? positionals : usual;
  return { names, scale, profile: values.profile && resolve(values.profile), help: values.help };
}

/** A benchmark that cannot run, or fails, leaves a row that says so. The others go on. */
async function runOne(name, settings) {
  const { run, tools = [] } = BENCHMARKS[name];
  const missing = missingTools(tools);
  if (missing.length > 0) {
    process.exitCode = 1;
    return missing.map((lack) => ({ work: name, measured: `NOT RUN: ${lack}` }));
  }

  const [lab, rows] = [new Lab(settings), []];
  const interrupt = () => lab.close().finally(() => process.exit(130));
  process.on("SIGINT", interrupt).on("SIGTERM", interrupt);
  try {
    for await (const row of run(lab)) {
      console.error(`${name}: ${cellsOf(row).filter(Boolean).join("; ")}`);
      rows.push(row);
    }
  } catch (error) {
    console.error(`${name}:`, error);
    process.exitCode = 1;
    rows.push({ work: name, measured: "FAILED: see the error above" });
  } finally {
    await lab.close();
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
  }
  return rows;
}

async function main() {
  const { names, help, ...settings } = readArguments();
  if (help) return console.log(USAGE);

  if (process.platform !== "linux") throw new Error("The benchmarks need Linux: they use taskset and /proc.");
  const [lack] = missingTools(["taskset"]);
  if (lack) throw new Error(lack);

  const [cores, load, rows] = [divideCores(), loadavg()[0], []];
  for (const name of names) rows.push(...(await runOne(name, { ...settings, cores })));

  const machine = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`;
  console.log(`\n${machine}, Node ${process.version}. Load average at the start: ${load.toFixed(1)}.\n`);
  printTable(rows);

  const outcome = `Missed ${rows.filter(isMiss).length} of ${rows.filter((row) => row.target).length} targets`;
  console.log(`\n${outcome}, in ${Math.round(process.uptime())} s at scale ${settings.scale}.`);
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
