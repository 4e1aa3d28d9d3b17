import type { Command } from "commander";
import type { NodeType } from "../../typescript/types.js";
import { examples } from "../flags.js";
import { table } from "../format.js";
import { print } from "../output.js";
import type { Session } from "../session.js";
import { readTextFile } from "../text-file.js";

export function addTypes(program: Command, session: Session): void {
  const types = program.command("types").description("register, list and remove node types");
  types
    .command("register")
    .description("add or replace the types of CND files; each file is all or nothing")
    .argument("<files...>", "CND files, or - for standard input")
    .addHelpText("after", examples("types register cars.cnd"))
    .action((files: string[]) => register(session, files));

  types
    .command("list", { isDefault: true })
    .description("list the registered types")
    .option("-a, --all", "the built-in types too")
    .action((flags: { all?: boolean }) => list(session, flags.all));

  types
    .command("show")
    .description("print types as CND")
    .argument("[names...]", "default: every registered type")
    .action(async (names: string[]) => {
      const cnd = await (await session.client()).types.cnd(names);
      await session.result({ cnd }, cnd.trimEnd().split("\n"));
    });

  types
    .command("unregister")
    .description("remove types that nothing uses")
    .argument("<names...>", "the types")
    .action(async (names: string[]) => (await session.client()).types.unregister(names));

  addNamespaces(program.command("namespaces").description("register, list and remove namespaces"), session);
}

function addNamespaces(namespaces: Command, session: Session): void {
  namespaces
    .command("list", { isDefault: true })
    .description("list the namespaces")
    .action(async () => {
      const all = await (await session.client()).types.namespaces();
      if (!session.json)
        return print(table([["PREFIX", "URI"], ...all.map(({ prefix, uri }) => [prefix, uri])]));
      for (const namespace of all) await session.result(namespace, undefined);
    });

  namespaces
    .command("register")
    .description("pair a prefix with a URI")
    .argument("<prefix>", "such as car")
    .argument("<uri>", "such as urn:cars")
    .action(async (prefix: string, uri: string) =>
      (await session.client()).types.registerNamespace(prefix, uri),
    );

  namespaces
    .command("unregister")
    .description("remove a namespace that no type uses")
    .argument("<prefix>", "its prefix")
    .action(async (prefix: string) => (await session.client()).types.unregisterNamespace(prefix));
}

async function register(session: Session, files: readonly string[]): Promise<void> {
  const client = await session.client();
  for (const fileName of files) {
    const registered = await client.types.register(await readTextFile(fileName), { fileName });
    const { added, changed, unchanged } = registered;
    const counts = `${added.length} added, ${changed.length} changed, ${unchanged.length} unchanged`;
    await session.result({ file: fileName, ...registered }, `${fileName}: ${counts}`);
  }
}

async function list(session: Session, builtIn: boolean | undefined): Promise<void> {
  const types = await (await session.client()).types.list({ builtIn });
  if (!session.json) return print(table([["TYPE", "KIND", "SUPERTYPES"], ...types.map(rowOf)]));
  for (const type of types) await session.result(type, undefined);
}

function rowOf({ name, mixin, abstract, builtIn, supertypes }: NodeType): string[] {
  const kind = [builtIn && "built-in", abstract && "abstract", mixin ? "mixin" : "primary"];
  return [name, kind.filter(Boolean).join(" "), supertypes.join(", ")];
}
