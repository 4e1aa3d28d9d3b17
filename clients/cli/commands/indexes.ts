import type { Command } from "commander";
import type { Index } from "../../typescript/indexes.js";
import { examples } from "../flags.js";
import { table } from "../format.js";
import { print } from "../output.js";
import type { Session } from "../session.js";

const PROPERTY = "as a query writes it: total, address.city, [unit price]";
const CLEAR_LINE = "\r\x1b[K";

export function addIndexes(program: Command, session: Session): void {
  const indexes = program.command("indexes").description("index properties of the own tree, for queries");
  indexes
    .command("create")
    .description("index a property in every workspace, and wait until queries use it")
    .argument("<property>", PROPERTY)
    .option("--no-wait", "return while it is still being built")
    .addHelpText("after", examples("indexes create total", "indexes create address.city --no-wait"))
    .action((property: string, flags: { wait: boolean }) => create(session, property, flags.wait));

  indexes
    .command("list", { isDefault: true })
    .description("list the declared indexes, with the state of their builds")
    .action(() => list(session));

  indexes
    .command("delete")
    .description("delete an index")
    .argument("<property>", PROPERTY)
    .action(async (property: string) => (await session.client()).indexes.delete(property));
}

async function create(session: Session, property: string, wait: boolean): Promise<void> {
  const show = (line: string): void => {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE + line);
  };

  const index = await (
    await session.client()
  ).indexes
    .create(property, { wait, onProgress: (building) => show(stateOf(building)) })
    .finally(() => show(""));
  await session.result(index, `The index on ${index.property} is ${index.state}.`);
}

async function list(session: Session): Promise<void> {
  const indexes = await (await session.client()).indexes.list();
  const rows = indexes.map((index) => [index.property, stateOf(index)]);
  if (!session.json) return print(table([["PROPERTY", "STATE"], ...rows]));
  for (const index of indexes) await session.result(index, undefined);
}

function stateOf({ state, nodesRead = 0 }: Index): string {
  return state === "ready" ? state : `${state}, ${nodesRead} nodes read`;
}
