import { randomUUID } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { lstat, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { type Command, Option } from "commander";
import { GraftwayError, quote } from "../../../model/error.js";
import type { ExportOptions, ImportOptions } from "../../typescript/transfer.js";
import {
  count,
  examples,
  lockTokenOption,
  nodeCommand,
  parentsOption,
  type TargetFlags,
  targetOf,
  type WriteFlags,
} from "../flags.js";
import { STANDARD_INPUT, statOf } from "../local-files.js";
import { warn, write } from "../output.js";
import { withProgress } from "../progress.js";
import type { Session } from "../session.js";

const VIEWS = ["system", "document", "json"];
const PATHS_SHOWN = 5;

type ImportFlags = WriteFlags &
  Pick<ImportOptions, "view" | "uuidClash" | "name" | "sibling" | "parents" | "encoding">;
type ExportFlags = TargetFlags &
  Pick<ExportOptions, "view" | "skipBinaries" | "depth"> & { readonly output?: string };

export function addTransfer(program: Command, session: Session): void {
  const clash = new Option(
    "--uuid-clash <what>",
    "when a UUID is taken: a new one, remove or replace the other node, or fail",
  );

  program
    .command("import")
    .description("read XML or JSON into the tree, all or nothing")
    .argument("<file>", "system view, document view or JSON; - for standard input")
    .argument("<parent>", "the node to import below")
    .addOption(clash.choices(["new", "remove", "replace", "fail"]).default("new"))
    .option("--name <name>", "the top node's name (default: the one in the file)")
    .option("--sibling", "if that name is taken, add a same-name sibling")
    .addOption(parentsOption())
    .addOption(
      new Option("--view <view>", "what the file is (default: detected)").choices([...VIEWS, "data"]),
    )
    .option("--encoding <name>", "the file's encoding, if it does not say")
    .addOption(lockTokenOption())
    .addHelpText("after", examples("import cars.xml /", "import cars.xml / --uuid-clash replace"))
    .action((file: string, parent: string, flags: ImportFlags) => importFile(session, file, parent, flags));

  nodeCommand(program, "export")
    .description("write a subtree as XML or JSON, mounts included")
    .option("-o, --output <file>", "write this file, and only once it is whole (default: standard output)")
    .addOption(
      new Option("--view <view>", "default: system, or json with --json or a .json file").choices(VIEWS),
    )
    .option("--skip-binaries", "write every binary as an empty one")
    .option("-d, --depth <levels>", "stop so many levels down; 0 is the node alone", count)
    .addHelpText("after", examples("export /cars > cars.xml", "export /docs -o docs.json --skip-binaries"))
    .action((path: string | undefined, flags: ExportFlags) => exportTree(session, path, flags));
}

async function importFile(session: Session, file: string, parent: string, flags: ImportFlags): Promise<void> {
  const stats = file === STANDARD_INPUT ? undefined : await statOf(file);
  if (stats?.isDirectory())
    throw new GraftwayError(
      "invalid",
      `${quote(file)} is a folder. Import a file, or upload it with "put -r".`,
    );

  const client = await session.client();
  const options = { ...flags, lockTokens: flags.lockToken, fileName: stats && file };
  const imported = await withProgress(file, stats?.size, (onProgress) => {
    const content = stats ? createReadStream(file, { highWaterMark: 256 * 1024 }) : process.stdin;
    return client.import(parent, content, { ...options, onProgress });
  });

  const { paths, nodeCount, warnings } = imported;
  for (const warning of warnings) warn(warning);
  const places = paths.slice(0, PATHS_SHOWN).join(", ") + (paths.length > PATHS_SHOWN ? ", …" : "");
  const nodes = nodeCount === 1 ? "1 node" : `${nodeCount} nodes`;
  await session.result(imported, `Imported ${nodes}${places && ` at ${places}`}`);
}

async function exportTree(session: Session, path: string | undefined, flags: ExportFlags): Promise<void> {
  const { output, skipBinaries, depth } = flags;
  const view = flags.view ?? (session.json || output?.toLowerCase().endsWith(".json") ? "json" : "system");
  const target = targetOf(path, flags);
  const chunks = (await session.client()).export(target, { view, skipBinaries, depth });

  if (output !== undefined && output !== "-")
    return withProgress(output, undefined, (report) => saveWhole(output, counted(chunks, report)));

  const print = async (report?: (bytes: number) => void): Promise<void> => {
    for await (const chunk of counted(chunks, report)) await write(chunk);
  };
  // On one terminal, the progress line would be drawn into the export.
  return process.stdout.isTTY ? print() : withProgress(path ?? "", undefined, print);
}

async function* counted(
  chunks: AsyncIterable<Uint8Array>,
  report?: (bytes: number) => void,
): AsyncIterable<Uint8Array> {
  let bytes = 0;
  for await (const chunk of chunks) {
    report?.((bytes += chunk.length));
    yield chunk;
  }
}

/** An export that fails leaves an earlier one as it was. A link, a pipe or a device is written through. */
async function saveWhole(file: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  const existing = await lstat(file).catch(() => undefined);
  if (existing && !existing.isFile()) return pipeline(chunks, createWriteStream(file));

  await statOf(dirname(file));
  const partial = join(dirname(file), `.${basename(file)}.${randomUUID().slice(0, 8)}.part`);
  try {
    await pipeline(chunks, createWriteStream(partial, { mode: existing?.mode, flush: true }));
    await rename(partial, file);
  } finally {
    await rm(partial, { force: true });
  }
}
