import { dirname, relative, sep } from "node:path";
import type { Command } from "commander";
import { GraftwayError } from "../../../model/error.js";
import type { SchemaBinding } from "../../typescript/schemas.js";
import { count, examples, repeated } from "../flags.js";
import { table } from "../format.js";
import { print } from "../output.js";
import type { Session } from "../session.js";
import { readTextFile } from "../text-file.js";

interface BindFlags {
  readonly files?: string;
  readonly depth?: number;
  readonly include?: string[];
  readonly skipExisting?: boolean;
}

export function addSchemas(program: Command, session: Session): void {
  const schemas = program.command("schemas").description("bind subtrees to JSON Schemas and XSDs");
  schemas
    .command("bind")
    .description("refuse writes below a path that do not meet a schema")
    .argument("<file>", "a JSON Schema in JSON or YAML, or an XSD")
    .argument("<path>", "the top of the subtree")
    .option(
      "--files <pattern>",
      "check only files, those with such names (default: documents and *.json, or *.xml)",
    )
    .option("-d, --depth <levels>", "cover only so many levels; 0 is the node alone", count)
    .option("--include <file>", "a file that the schema refers to; may be repeated", repeated)
    .option("--skip-existing", "do not check what is there already")
    .addHelpText(
      "after",
      examples("schemas bind order.schema.json /shop/orders", "schemas bind invoice.xsd /docs/invoices"),
    )
    .action((file: string, path: string, flags: BindFlags) => bind(session, file, path, flags));

  schemas
    .command("list", { isDefault: true })
    .description("list the bindings")
    .action(() => list(session));

  schemas
    .command("show")
    .description("print the schemas that are bound at a path")
    .argument("<path>", "the top of the subtree")
    .action((path: string) => show(session, path));

  schemas
    .command("unbind")
    .description("remove the bindings at a path")
    .argument("<path>", "the top of the subtree")
    .option("--files <pattern>", "only the one with this pattern")
    .action(async (path: string, flags: { files?: string }) =>
      (await session.client()).schemas.unbind(path, flags),
    );
}

async function bind(session: Session, fileName: string, path: string, flags: BindFlags): Promise<void> {
  const included: [string, string][] = [];
  for (const file of flags.include ?? [])
    included.push([relative(dirname(fileName), file).replaceAll(sep, "/"), await readTextFile(file)]);

  const options = { ...flags, fileName, includes: Object.fromEntries(included) };
  const binding = await (await session.client()).schemas.bind(path, await readTextFile(fileName), options);
  await session.result(binding, `Bound ${subjectOf(binding)} in ${binding.path} to ${fileName}`);
}

async function list(session: Session): Promise<void> {
  const bindings = await (await session.client()).schemas.list();
  const rows = bindings.map((it) => [it.path, it.kind, subjectOf(it), String(it.depth ?? "all")]);
  if (!session.json) return print(table([["PATH", "KIND", "CHECKS", "DEPTH"], ...rows]));
  for (const binding of bindings) await session.result(binding, undefined);
}

async function show(session: Session, path: string): Promise<void> {
  const bindings = await (await session.client()).schemas.at(path);
  if (bindings.length === 0) throw new GraftwayError("not-found", `No schema is bound at ${path}.`);

  for (const binding of bindings) {
    const lines = (binding.schema ?? "").trimEnd().replaceAll("\t", "  ").split(/\r?\n/);
    await session.result(binding, lines);
  }
}

function subjectOf({ kind, files }: SchemaBinding): string {
  return files ?? (kind === "xsd" ? "*.xml" : "documents and *.json");
}
