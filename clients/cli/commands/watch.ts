import { type Command, InvalidArgumentError } from "commander";
import type { ChangeKind } from "../../../model/change.js";
import type { Target } from "../../typescript/values.js";
import type { WatchEvent } from "../../typescript/watch.js";
import { count, examples, nodeCommand, type TargetFlags, targetOf } from "../flags.js";
import { jsonLine } from "../json.js";
import { print, warn } from "../output.js";
import type { Session } from "../session.js";

interface WatchFlags extends TargetFlags {
  readonly depth?: number;
  readonly kinds?: ChangeKind[];
  readonly resume?: string;
  readonly tokens?: boolean;
}

const KINDS = ["created", "updated", "removed", "moved"] as const;

export function addWatch(program: Command, session: Session): void {
  nodeCommand(program, "watch")
    .description("print changes at and below a node until interrupted")
    .option("-d, --depth <levels>", "0 is the node alone, 1 adds its children (default: all)", count)
    .option("--kinds <kinds>", `only these, separated by commas: ${KINDS.join(", ")}`, parseKinds)
    .option("--tokens", "print each event's resume token too")
    .option("--resume <token>", "go on after the event that had this token")
    .addHelpText("after", examples("watch /docs", "watch /shop/orders --depth 1 --kinds created --json"))
    .action((path: string | undefined, flags: WatchFlags) =>
      watch(session, targetOf(path, flags, "/"), flags),
    );
}

async function watch(session: Session, target: Target, flags: WatchFlags): Promise<void> {
  const client = await session.client();
  const events = client.watch(target, {
    depth: flags.depth,
    kinds: flags.kinds,
    resumeToken: flags.resume,
    onDisconnect: () => warn("The watch was cut off. Reconnecting…"),
  });

  const isForPeople = process.stdout.isTTY && !session.json;
  for await (const { resumeToken, ...change } of events) {
    const event = flags.tokens ? { ...change, resumeToken } : change;
    await print(isForPeople ? describe(event) : jsonLine(event));
  }
}

function describe({
  type,
  path,
  from,
  resumeToken,
}: Omit<WatchEvent, "resumeToken"> & Partial<WatchEvent>): string {
  const place = from === undefined ? path : `${from} → ${path}`;
  return [type.padEnd(7), place, resumeToken ?? ""].join("  ").trimEnd();
}

function parseKinds(text: string): ChangeKind[] {
  return text.split(",").map((name) => {
    const kind = KINDS.find((each) => each === name.trim());
    if (!kind) throw new InvalidArgumentError(`The kinds are ${KINDS.join(", ")}.`);
    return kind;
  });
}
