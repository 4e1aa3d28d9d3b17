import { type Command, Option } from "commander";
import type { ChangeCounts, Cloned, MergeOptions } from "../../typescript/workspaces.js";
import { examples, guardsOf, lockTokenOption, type WriteFlags } from "../flags.js";
import { warn } from "../output.js";
import type { Session } from "../session.js";

interface BringFlags extends WriteFlags, Pick<MergeOptions, "prefer" | "dryRun"> {
  readonly from: string;
  readonly removeExisting?: boolean;
}

export function addWorkspaces(program: Command, session: Session): void {
  const group = program
    .command("workspaces")
    .description("create and delete workspaces, and bring content from one into another");
  addLifecycle(group, session);

  bringing(group, "clone", "bring a subtree with its keys, so that it can be updated and merged")
    .argument("<path>", "the subtree in the other workspace")
    .argument("[to]", "its path here (default: the same)")
    .addOption(removeExistingOption())
    .addHelpText("after", examples("-w draft workspaces clone /site --from default"))
    .action(async (path: string, to: string | undefined, flags: BringFlags) => {
      const { workspaces } = await session.client();
      await showCloned(session, await workspaces.clone(flags.from, path, { ...optionsOf(flags), to }));
    });

  bringing(group, "copy", "bring a subtree with new keys")
    .argument("<path>", "the subtree in the other workspace")
    .argument("[to]", "its path here (default: the same)")
    .action(async (path: string, to: string | undefined, flags: BringFlags) => {
      const { workspaces } = await session.client();
      await showCloned(session, await workspaces.copy(flags.from, path, { ...optionsOf(flags), to }));
    });

  bringing(group, "update", "make a subtree equal to its counterpart, discarding changes made here")
    .argument("<path>", "the subtree here; / is the whole workspace")
    .addOption(removeExistingOption())
    .action(async (path: string, flags: BringFlags) => {
      const counts = await (await session.client()).workspaces.update(flags.from, path, optionsOf(flags));
      await session.result(counts, describeCounts(counts));
    });

  bringing(
    group,
    "merge",
    "take what only the other workspace changed; the status is 1 if conflicts are left",
  )
    .argument("[path]", "the subtree here", "/")
    .addOption(new Option("--prefer <side>", "settle conflicts for one side").choices(["ours", "theirs"]))
    .option("--dry-run", "only report")
    .addHelpText(
      "after",
      examples("workspaces merge --from draft", "workspaces merge /site --from draft --dry-run"),
    )
    .action((path: string, flags: BringFlags) => merge(session, path, flags));
}

export function removeExistingOption(): Option {
  return new Option("--remove-existing", "replace nodes that have the key of one that arrives");
}

export function describeCounts({ created, updated, moved, removed }: ChangeCounts): string {
  return `${created} created, ${updated} updated, ${moved} moved, ${removed} removed`;
}

function addLifecycle(group: Command, session: Session): void {
  group
    .command("list", { isDefault: true })
    .description("list the workspaces")
    .action(async () => {
      const all = await (await session.client()).workspaces.list();
      for (const workspace of all) await session.result(workspace, workspace.name);
    });

  group
    .command("create")
    .description("make a workspace")
    .argument("<name>", 'up to 64 letters, digits, "_", "-" and "."')
    .option("--from <workspace>", "start as a clone of this one, with its projections")
    .addHelpText("after", examples("workspaces create draft --from default"))
    .action(async (name: string, { from }: Partial<BringFlags>) => {
      await session.result(await (await session.client()).workspaces.create(name, { from }), undefined);
    });

  group
    .command("delete")
    .description("delete a workspace with its own tree, projections, locks and versions")
    .argument("<name>", "any but default")
    .action(async (name: string) => (await session.client()).workspaces.delete(name));
}

/** A command that writes to the workspace of --workspace, and reads that of --from. */
function bringing(group: Command, name: string, description: string): Command {
  return group
    .command(name)
    .description(description)
    .requiredOption("--from <workspace>", "the workspace to read")
    .addOption(lockTokenOption());
}

function optionsOf(flags: BringFlags): BringFlags & MergeOptions {
  return { ...flags, ...guardsOf(flags) };
}

function showCloned(session: Session, cloned: Cloned): Promise<void> {
  return session.result(cloned, `${cloned.nodeCount} created at ${cloned.path}`);
}

async function merge(session: Session, path: string, flags: BringFlags): Promise<void> {
  const result = await (await session.client()).workspaces.merge(flags.from, path, optionsOf(flags));
  const lines = result.conflicts.map(
    ({ path: at, property, message }) =>
      `conflict: ${at}${property === undefined ? "" : ` (${property})`}: ${message}`,
  );
  await session.result(result, [describeCounts(result), ...lines]);
  if (result.conflictCount === 0) return;

  warn(`Conflicts left: ${result.conflictCount}. Make the two sides equal, or merge again with --prefer.`);
  process.exitCode = 1;
}
