import { basename, resolve } from "node:path";
import { type Command, Option } from "commander";
import { GraftwayError, isAbsence, quote } from "../../../model/error.js";
import { DATA, FILE } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { printSegment } from "../../../model/segment.js";
import type { GraftwayClient } from "../../typescript/client.js";
import type { Written } from "../../typescript/operations.js";
import type { Node } from "../../typescript/values.js";
import { type DestinationFlags, destinationOf, splitPaths } from "../destination.js";
import { etagOption, examples, guardsOf, lockTokenOption, parentsOption, type WriteFlags } from "../flags.js";
import { putLocal, segmentFor, STANDARD_INPUT } from "../local-files.js";
import { forEach } from "../output.js";
import { withProgress } from "../progress.js";
import type { Session } from "../session.js";

interface TransferFlags extends WriteFlags, DestinationFlags {
  readonly parents?: boolean;
}

interface PutFlags extends TransferFlags {
  readonly recursive?: boolean;
  readonly append?: boolean;
  readonly property?: string;
  readonly mimeType?: string;
}

interface RemoveFlags extends WriteFlags {
  readonly recursive?: boolean;
  readonly force?: boolean;
}

type Transfer = (client: GraftwayClient, source: Node, to: string, flags: TransferFlags) => Promise<Written>;

export function addFiles(program: Command, session: Session): void {
  transferCommand(program, "put", "<file>", "a local file, or - for standard input")
    .description("upload local files, replacing any that are there")
    .option("-r, --recursive", "upload folders with all that is in them")
    .option("-a, --append", "add to the end of the file")
    .option("--property <name>", `store the bytes in this property of the node (default: ${DATA})`)
    .option("--mime-type <type>", "the file's MIME type (default: by its name)")
    .addOption(etagOption("the file in the tree"))
    .addHelpText("after", examples("put report.pdf /docs/", "put -r site /www", "put - /logs/today --append"))
    .action((first: string, rest: string[], flags: PutFlags) => put(session, first, rest, flags));

  transferCommand(program, "mv", "<source>", "the node to move")
    .description("move or rename subtrees within a source; it never replaces a node")
    .addOption(etagOption("the source"))
    .addHelpText("after", examples("mv /notes/todo /notes/done", "mv /docs/a.md /docs/b.md /docs/old/"))
    .action((first: string, rest: string[], flags: TransferFlags) =>
      transferAll(session, move, first, rest, flags),
    );

  transferCommand(program, "cp", "<source>", "the node to copy")
    .description("copy subtrees, also between sources; a file replaces a file")
    .option("-r, --recursive", "accepted for habit's sake: a copy always takes the subtree")
    .addOption(etagOption("the source"))
    .addHelpText("after", examples("cp /docs/manuals /archive/manuals --parents"))
    .action((first: string, rest: string[], flags: TransferFlags) =>
      transferAll(session, copy, first, rest, flags),
    );

  program
    .command("rm")
    .description("remove nodes")
    .argument("<paths...>", "absolute paths, or [KEY]")
    .option("-r, --recursive", "remove their descendants too")
    .option("-f, --force", "do not mind a node that is not there")
    .addOption(etagOption())
    .addOption(lockTokenOption())
    .action((paths: string[], flags: RemoveFlags) => remove(session, paths, flags));
}

function transferCommand(program: Command, name: string, source: string, description: string): Command {
  return program
    .command(name)
    .usage(`[options] ${source.replace(">", "...>")} <path>`)
    .argument(source, description)
    .argument("<path...>", "the new path, or a folder to go into")
    .addOption(parentsOption())
    .addOption(
      new Option("-T, --no-target-directory", "the last path is the new path, even if it is a folder"),
    )
    .addOption(lockTokenOption());
}

async function put(session: Session, first: string, rest: string[], flags: PutFlags): Promise<void> {
  const { sources, destination } = splitPaths(first, rest);
  const { recursive, append, property, mimeType, parents } = flags;
  const onWritten = (written: Written): Promise<void> => session.result(written, undefined);
  const options = { recursive, append, property, mimeType, parents, onWritten, ...guardsOf(flags) };

  // With a property, the path names the node that gets it, whatever kind of node that is.
  const targetDirectory = flags.targetDirectory && property === undefined;
  const client = await session.client();
  const pathFor = await destinationOf(client, destination, sources.length, { targetDirectory });

  await forEach(sources, (file) => {
    const path = pathFor(() => {
      if (file !== STANDARD_INPUT) return segmentFor(basename(resolve(file)));
      throw new GraftwayError("invalid", `${quote(destination)} is a folder. Add a name for the new file.`);
    });
    return putLocal(client, file, path, options);
  });
}

async function transferAll(
  session: Session,
  transfer: Transfer,
  first: string,
  rest: string[],
  flags: TransferFlags,
): Promise<void> {
  const { sources, destination } = splitPaths(first, rest);
  const client = await session.client();
  const pathFor = await destinationOf(client, destination, sources.length, flags);

  await forEach(sources, async (path) => {
    const source = await client.get(path, { whole: false });
    const to = pathFor(() => printSegment({ name: source.name, index: 1 }));
    await session.result(await transfer(client, source, to, flags), undefined);
  });
}

function move(client: GraftwayClient, source: Node, to: string, flags: TransferFlags): Promise<Written> {
  return client.move(source.path, to, { parents: flags.parents, ...guardsOf(flags) });
}

async function copy(
  client: GraftwayClient,
  source: Node,
  to: string,
  flags: TransferFlags,
): Promise<Written> {
  const existing = await client.find(to, { maxAge: 0, whole: false });
  if (existing?.key === source.key) {
    throw new GraftwayError("invalid", `${quote(source.path)} and ${quote(to)} are the same node.`);
  }
  if (Path.parse(source.path).isAncestorOf(Path.parse(to).normalize())) {
    throw new GraftwayError("invalid", `Cannot copy ${quote(source.path)} into itself, as ${quote(to)}.`);
  }
  if (existing?.primaryType === FILE && source.primaryType === FILE)
    return replaceFile(client, source, to, flags);

  const operation = { op: "copy", path: source.path, to, parents: flags.parents, etag: flags.etag } as const;
  const [outcome] = await client.commit([operation], { allowPartial: true, lockTokens: flags.lockToken });
  if (outcome && !(outcome instanceof GraftwayError)) return outcome;

  const cause = outcome ?? new GraftwayError("internal", "The gateway reported no outcome.");
  if (existing || !(await mayExist(client, to))) throw cause;

  const advice = `What was copied so far is at ${quote(to)}: remove it with "rm -r" before you try again.`;
  throw new GraftwayError(cause.kind, `The copy is incomplete. ${cause.message} ${advice}`);
}

function mayExist(client: GraftwayClient, path: string): Promise<boolean> {
  return client.find(path, { maxAge: 0, whole: false }).then(Boolean, () => true);
}

/** As in a shell, the file that is there gets the new bytes and keeps all else. */
async function replaceFile(
  client: GraftwayClient,
  source: Node,
  to: string,
  flags: WriteFlags,
): Promise<Written> {
  const download = await client.read(source.path);
  if (flags.etag !== undefined && flags.etag !== download.etag) {
    download.destroy();
    throw new GraftwayError("conflict", `${quote(source.path)} no longer has the etag ${quote(flags.etag)}.`);
  }

  return withProgress(to, download.size, (onProgress) => {
    return client.write(to, download, { lockTokens: flags.lockToken, onProgress });
  });
}

async function remove(session: Session, paths: string[], flags: RemoveFlags): Promise<void> {
  const client = await session.client();
  await forEach(paths, async (path) => {
    try {
      await session.result(
        await client.remove(path, { recursive: flags.recursive, ...guardsOf(flags) }),
        undefined,
      );
    } catch (error) {
      if (!flags.force || !isAbsence(error)) throw error;
    }
  });
}
