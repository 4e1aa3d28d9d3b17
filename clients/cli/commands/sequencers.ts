import type { Command } from "commander";
import type { SequencedFile, SequencerRule } from "../../typescript/sequencers.js";
import { examples } from "../flags.js";
import { table } from "../format.js";
import { type Lines, print } from "../output.js";
import type { Session } from "../session.js";

interface StatusFlags {
  readonly all?: boolean;
  readonly wait?: boolean;
}

export function addSequencers(program: Command, session: Session): void {
  const sequencers = program
    .command("sequencers")
    .description("show which files are pending and which have failed");

  sequencers
    .command("status", { isDefault: true })
    .description("list the rules, and the files that are due, have failed or have warnings")
    .argument("[path]", "only files at or below this path", "/")
    .option("-a, --all", "list the files that are done too")
    .option("--wait", "first wait until all that can be done is done")
    .addHelpText("after", examples("sequencers", "sequencers /docs --all", "sequencers --wait"))
    .action((path: string, flags: StatusFlags) => status(session, path, flags));

  sequencers
    .command("retry")
    .description("sequence failed files again")
    .argument("[path]", "only files at or below this path", "/")
    .option("-a, --all", "the files that are done too")
    .action(async (path: string, { all }: StatusFlags) => {
      const fileCount = await (await session.client()).sequencers.retry(path, { all });
      await session.result(
        { fileCount },
        `${fileCount} ${fileCount === 1 ? "file is" : "files are"} due again.`,
      );
    });
}

async function status(session: Session, path: string, { all, wait }: StatusFlags): Promise<void> {
  const { sequencers } = await session.client();
  const rules = await (wait ? sequencers.settled() : sequencers.rules());

  if (session.json) for (const rule of rules) await session.result({ type: "rule", ...rule }, undefined);
  else await print(describeRules(rules));

  let gap = [""];
  for await (const file of sequencers.files(path, { all })) {
    await session.result({ type: "file", ...file }, [...gap, ...describeFile(file)]);
    gap = [];
  }
}

function describeRules(rules: readonly SequencerRule[]): Lines {
  if (rules.length === 0) return 'There are no rules. Add them to the configuration, under "sequencers".';

  const rows = rules.map(
    ({ sequencer, input, output, scanning, pending, running, waiting, done, failed }) => {
      const counts = [pending + running + waiting, done, failed].map(String);
      return [sequencer, input, output, ...counts, scanning ? "scanning" : ""];
    },
  );
  const problems = new Set(rules.flatMap((rule) => rule.problems).map((problem) => `Cannot scan ${problem}`));
  return [...table([["SEQUENCER", "INPUT", "OUTPUT", "PENDING", "DONE", "FAILED"], ...rows]), ...problems];
}

function describeFile({ state, input, sequencer, message, warnings }: SequencedFile): string[] {
  const notes = [
    ...(message === undefined ? [] : [message]),
    ...warnings.map((warning) => `warning: ${warning}`),
  ];
  return [`${state.padEnd(8)} ${input} (${sequencer})`, ...notes.map((note) => `${" ".repeat(9)}${note}`)];
}
