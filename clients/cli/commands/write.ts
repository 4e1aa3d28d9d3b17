import { type Command, Option } from "commander";
import { GraftwayError } from "../../../model/error.js";
import {
  etagOption,
  examples,
  guardsOf,
  lockTokenOption,
  parentsOption,
  repeated,
  type WriteFlags,
} from "../flags.js";
import type { Session } from "../session.js";

interface CreateFlags extends WriteFlags {
  readonly type?: string;
  readonly mixin?: string[];
  readonly as?: string[];
  readonly parents?: boolean;
  readonly sibling?: boolean;
}

interface SetFlags extends WriteFlags {
  readonly as?: string[];
  readonly unset?: string[];
  readonly add?: string[];
  readonly remove?: string[];
  readonly increment?: string[];
  readonly type?: string;
  readonly addMixin?: string[];
  readonly removeMixin?: string[];
}

const PROPERTIES = "NAME=TEXT for a string, NAME:=JSON for any other value";

export function addWrite(program: Command, session: Session): void {
  program
    .command("create")
    .description("create a node")
    .argument("<path>", "the new node's path")
    .argument("[properties...]", PROPERTIES)
    .option("-t, --type <type>", "its primary type, such as nt:folder (default: the source picks)")
    .option("--mixin <type>", "a further type; may be repeated", repeated)
    .addOption(asOption())
    .addOption(parentsOption())
    .option("--sibling", "if the name is taken, add a same-name sibling")
    .addOption(lockTokenOption())
    .addHelpText("after", examples("create -p /notes/todo title=Shopping done:=false 'items:=[\"tea\"]'"))
    .action((path: string, properties: string[], flags: CreateFlags) =>
      create(session, path, properties, flags),
    );

  program
    .command("set")
    .description("change some properties of a node, and keep the rest")
    .argument("<path>", "an absolute path, or [KEY]")
    .argument("[properties...]", PROPERTIES)
    .addOption(asOption())
    .option("--unset <name>", "remove a property; may be repeated", repeated)
    .option("--add <name=value>", "append to a list; may be repeated", repeated)
    .option("--remove <name=value>", "take a value out of a list; may be repeated", repeated)
    .option("--increment <name=number>", "add to a number; may be repeated", repeated)
    .option("-t, --type <type>", "change the primary type")
    .option("--add-mixin <type>", "add a mixin; may be repeated", repeated)
    .option("--remove-mixin <type>", "take a mixin away; may be repeated", repeated)
    .addOption(etagOption())
    .addOption(lockTokenOption())
    .addHelpText(
      "after",
      examples("set /notes/todo done:=true --add items=milk", "set /notes/todo due=2031-05-31 --as due=date"),
    )
    .action((path: string, properties: string[], flags: SetFlags) => set(session, path, properties, flags));
}

function asOption(): Option {
  const description = "store a property as a date, decimal, reference, uri or other type; may be repeated";
  return new Option("--as <name=type>", description).argParser(repeated);
}

async function create(
  session: Session,
  path: string,
  assignments: string[],
  flags: CreateFlags,
): Promise<void> {
  const { parseProperties } = await import("../assignments.js");
  const properties = parseProperties(assignments, flags.as);
  const { type, mixin: mixins, parents, sibling } = flags;

  const client = await session.client();
  const written = await client.create(path, properties, {
    type,
    mixins,
    parents,
    sibling,
    ...guardsOf(flags),
  });
  await session.result(written, written.path);
}

async function set(session: Session, path: string, assignments: string[], flags: SetFlags): Promise<void> {
  const { type, addMixin, removeMixin, unset, add, remove, increment } = flags;
  if (
    assignments.length === 0 &&
    ![type, addMixin, removeMixin, unset, add, remove, increment].some(Boolean)
  ) {
    throw new GraftwayError("invalid", `There is nothing to change. Write ${PROPERTIES}.`);
  }

  const { parseAmounts, parseLists, parseProperties } = await import("../assignments.js");
  const patch = {
    type,
    addMixins: addMixin,
    removeMixins: removeMixin,
    set: parseProperties(assignments, flags.as),
    unset,
    addToList: parseLists(add),
    removeFromList: parseLists(remove),
    increment: parseAmounts(increment),
  };

  const client = await session.client();
  await session.result(await client.update(path, patch, guardsOf(flags)), undefined);
}
