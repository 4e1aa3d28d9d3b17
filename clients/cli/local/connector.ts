import { type Command, InvalidArgumentError } from "commander";
import { print } from "../output.js";
import type { CheckOptions } from "./connector-check.js";

/** `connector new` and `connector check`. Each loads its code only when it runs. */
export function addConnector(program: Command): void {
  const connector = program.command("connector").description("write and test a connector plugin");

  connector
    .command("new")
    .description("make a package that holds a working connector and its tests")
    .argument("<name>", "the connector's name, such as crm")
    .option("--dir <folder>", "where to make it (default: a folder of that name)")
    .action(async (name: string, { dir }: { dir?: string }) => {
      const { scaffoldConnector } = await import("./connector-new.js");
      const folder = await scaffoldConnector(name, dir ?? name);
      await print([`Made ${folder}, with the connector in index.js. In that folder:`, ""]);
      await print("  npm test     checks it against the contract");
      await print(`  npm start    serves it at /${name}`);
    });

  connector
    .command("check")
    .description("test a configured source against the connector contract; no gateway need be running")
    .argument("<source>", "a name under sources in the configuration")
    .option("-c, --config <file>", "the configuration", "graftway.yaml")
    .option("--write <path>", "test writing too, below this empty or new path of the source")
    .option("--property <name>", "with --write: a string property that nodes there can hold (default: text)")
    .option("--start <path>", "where in the source to start exploring (default: its root)")
    .option("--max-nodes <count>", "how many nodes to explore (default: 200)", parseCount)
    .option("--rule <name>", "check only this rule; may be repeated", collect)
    .option("--json", "print one JSON object for each rule")
    .action(async (source: string, _options: unknown, command: Command) => {
      const { checkSource } = await import("./connector-check.js");
      if (!(await checkSource(source, command.optsWithGlobals<CheckOptions>()))) process.exitCode = 1;
    });
}

function parseCount(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 to 999999.");
  return Number(text);
}

function collect(name: string, earlier: readonly string[] = []): string[] {
  return [...earlier, name];
}
