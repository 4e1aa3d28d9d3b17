import type { Command } from "commander";
import { nodeJson } from "../../../model/plain-json.js";
import type { Version } from "../../typescript/versions.js";
import { examples, guardsOf, lockTokenOption, repeated, type WriteFlags } from "../flags.js";
import { lastSegment, table } from "../format.js";
import { print, write } from "../output.js";
import type { Session } from "../session.js";
import { describeNode } from "./read.js";
import { describeCounts, removeExistingOption } from "./workspaces.js";

interface CheckInFlags extends WriteFlags {
  readonly message?: string;
  readonly label?: string[];
}

interface RestoreFlags extends WriteFlags {
  readonly to?: string;
  readonly removeExisting?: boolean;
}

const PATH = "the versioned node: an absolute path, or [KEY]";

export function addVersions(program: Command, session: Session): void {
  const group = program.command("versions").description("record, read and restore versions of a subtree");

  group
    .command("list", { isDefault: true })
    .description("list a node's versions, oldest first")
    .argument("<path>", PATH)
    .action((path: string) => list(session, path));

  group
    .command("checkin")
    .description("record a node with its subtree, and print the version's name")
    .argument("<path>", PATH)
    .option("-m, --message <text>", "a comment")
    .option("--label <label>", "a label for the version; may be repeated", repeated)
    .addOption(lockTokenOption())
    .addHelpText("after", examples('versions checkin /site -m "Before the launch" --label live'))
    .action(async (path: string, flags: CheckInFlags) => {
      const options = { comment: flags.message, labels: flags.label, ...guardsOf(flags) };
      const version = await (await session.client()).versions.checkIn(path, options);
      await session.result(version, version.name);
    });

  addReading(group, session);

  versionCommand(group, "label", "put a label on a version")
    .argument("<label>", "any text that does not look like a version's name")
    .option("--move", "take it from the version that has it")
    .action(async (path: string, version: string, label: string, flags: { move?: boolean }) => {
      await session.result(
        await (await session.client()).versions.label(path, version, label, flags),
        undefined,
      );
    });

  group
    .command("unlabel")
    .description("take a label off")
    .argument("<path>", PATH)
    .argument("<label>", "the label")
    .action(async (path: string, label: string) => (await session.client()).versions.unlabel(path, label));

  versionCommand(group, "restore", "make a subtree equal to a version; it brings back a removed node")
    .option("--to <path>", "where a removed node comes back (default: below its former parent)")
    .addOption(removeExistingOption())
    .addOption(lockTokenOption())
    .addHelpText("after", examples("versions restore /site 1.0", "versions restore /site live"))
    .action(async (path: string, version: string, flags: RestoreFlags) => {
      const { versions } = await session.client();
      const result = await versions.restore(path, version, { ...flags, ...guardsOf(flags) });
      await session.result(result, `${result.path}: ${describeCounts(result)}`);
    });

  versionCommand(group, "delete", "delete a version").action(async (path: string, version: string) =>
    (await session.client()).versions.delete(path, version),
  );
}

function addReading(group: Command, session: Session): void {
  const reading = (name: string, description: string): Command =>
    versionCommand(group, name, description).argument("[descendant]", "a path from the node, such as a/b");

  reading("get", "show a node as it was").action(
    async (path: string, version: string, at: string | undefined) => {
      const node = await (await session.client()).versions.get(path, version, { at, exact: true });
      await session.result(nodeJson(node), describeNode(node, [["version", version]]));
    },
  );

  reading("ls", "list children as they were").action(
    async (path: string, version: string, at: string | undefined) => {
      for await (const node of (await session.client()).versions.children(path, version, { at })) {
        await session.result(nodeJson(node), lastSegment(node.path));
      }
    },
  );

  reading("cat", "print bytes as they were")
    .option("--property <name>", "the property to read (default: jcr:data)")
    .action(async (path: string, version: string, at: string | undefined, flags: { property?: string }) => {
      const { versions } = await session.client();
      for await (const bytes of versions.read(path, version, { ...flags, at })) await write(bytes);
    });
}

function versionCommand(group: Command, name: string, description: string): Command {
  return group
    .command(name)
    .description(description)
    .argument("<path>", PATH)
    .argument("<version>", "a version's name, such as 1.0, or a label");
}

async function list(session: Session, path: string): Promise<void> {
  const versions = await (await session.client()).versions.list(path);
  const header = ["VERSION", "CREATED", "BY", "NODES", "LABELS", "COMMENT"];

  if (session.json) for (const version of versions) await session.result(version, undefined);
  else if (versions.length > 0) await print(table([header, ...versions.map(rowOf)]));
}

function rowOf({ name, created, creator, nodeCount, labels, comment }: Version): string[] {
  return [
    name,
    `${created.toISOString().slice(0, 19)}Z`,
    creator,
    String(nodeCount),
    labels.join(", "),
    comment,
  ];
}
