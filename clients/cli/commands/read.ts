import type { Command } from "commander";
import { Binary } from "../../../model/binary.js";
import { compareText } from "../../../model/name.js";
import { DATA, FILE, LAST_MODIFIED } from "../../../model/node.js";
import { nodeJson } from "../../../model/plain-json.js";
import { propertyOf } from "../../../model/value.js";
import type { GraftwayClient } from "../../typescript/client.js";
import type { Node, Target } from "../../typescript/values.js";
import type { WalkOptions } from "../../typescript/walk.js";
import {
  count,
  examples,
  maxAgeOption,
  milliseconds,
  nodeCommand,
  type TargetFlags,
  targetOf,
} from "../flags.js";
import { formatSize, formatValue, lastSegment, table } from "../format.js";
import { fail, stopsEverything, warn, write } from "../output.js";
import { withProgress } from "../progress.js";
import type { Session } from "../session.js";
import { walk } from "../walk.js";

interface ReadFlags extends TargetFlags {
  readonly maxAge?: number;
}

interface ListFlags extends ReadFlags {
  readonly long?: boolean;
  readonly limit?: number;
}

interface TreeFlags extends ReadFlags {
  readonly depth?: number;
}

interface CatFlags extends ReadFlags {
  readonly property?: string;
  readonly offset?: number;
  readonly length?: number;
}

const BATCH_SIZE = 1000;
const STALE = "The source is down, so this answer comes from the cache and may be out of date.";

export function addRead(program: Command, session: Session): void {
  nodeCommand(program, "get")
    .description("show a node and its properties")
    .addOption(maxAgeOption())
    .addHelpText("after", examples("get /docs/readme.md", "get --key docs:/readme.md --json"))
    .action((path: string | undefined, flags: ReadFlags) => get(session, targetOf(path, flags), flags));

  nodeCommand(program, "ls")
    .description("list a node's children, or a file itself (default: the root's children)")
    .option("-l, --long", "show the type, size and time too")
    .option("-n, --limit <count>", "stop after this many", count)
    .addOption(maxAgeOption())
    .addHelpText("after", examples("ls -l /docs", "ls /shop/orders --limit 10 --json"))
    .action((path: string | undefined, flags: ListFlags) => ls(session, targetOf(path, flags, "/"), flags));

  nodeCommand(program, "tree")
    .description("show a subtree (default: everything)")
    .option("-d, --depth <levels>", "go no deeper than this", count)
    .addOption(maxAgeOption())
    .addHelpText("after", examples("tree / --depth 2"))
    .action((path: string | undefined, flags: TreeFlags) => tree(session, targetOf(path, flags, "/"), flags));

  nodeCommand(program, "cat")
    .description("print a file's bytes, or those of a binary or string property")
    .option("--property <name>", `the property to read (default: ${DATA})`)
    .option("--offset <bytes>", "skip this many bytes", count)
    .option("--length <bytes>", "print at most this many bytes", count)
    .option(
      "--max-age <duration>",
      "accept a small file that was cached no longer ago, such as 5s",
      milliseconds,
    )
    .addHelpText("after", examples("cat /docs/logo.png > logo.png", "cat /notes/todo --property text"))
    .action((path: string | undefined, flags: CatFlags) => cat(session, targetOf(path, flags), flags));
}

async function get(session: Session, target: Target, { maxAge }: ReadFlags): Promise<void> {
  const client = await session.client();
  const node = await client.get(target, { maxAge, exact: true });

  if (node.cache === "stale") warn(STALE);
  await session.result(
    nodeJson(node),
    describeNode(node, [
      ["etag", node.etag],
      ["cache", node.cache],
    ]),
  );
}

export function describeNode(node: Node, more: readonly (readonly string[])[]): string[] {
  const facts = table([
    ["path", node.path],
    ["type", [node.primaryType, ...node.mixinTypes].join(", ")],
    ["key", node.key],
    ...more,
  ]);

  const properties = Object.entries(node.properties).sort(([a], [b]) => compareText(a, b));
  if (properties.length === 0) return facts;
  return [...facts, "", ...table(properties.map(([name, value]) => [name, formatValue(value)]))];
}

async function ls(session: Session, target: Target, flags: ListFlags): Promise<void> {
  const { long, limit = Infinity } = flags;
  const client = await session.client();
  const shownProperties = long ? [DATA, LAST_MODIFIED] : [];
  const options = {
    ...walkOptionsOf(session, flags, shownProperties),
    depth: 1,
    batchSize: Math.min(limit, BATCH_SIZE),
  };

  let shown = 0;
  let isStale = false;
  for await (const node of entriesOf(client, target, options)) {
    if (shown < limit) await session.result(nodeJson(node), flags.long ? longLine(node) : nameOf(node));
    isStale ||= node.cache === "stale";
    if (++shown >= limit) break;
  }
  if (isStale) warn(STALE);
}

/** People read the same folders again and again, so a walk goes through the cache as far as the TTLs allow. */
function walkOptionsOf(
  session: Session,
  { maxAge = Infinity }: ReadFlags,
  shown: readonly string[],
): WalkOptions {
  return { maxAge, whole: session.json, properties: session.json ? undefined : shown };
}

/** As in a shell, a file stands for itself. */
async function* entriesOf(
  client: GraftwayClient,
  target: Target,
  options: WalkOptions,
): AsyncGenerator<Node> {
  let isEmpty = true;
  for await (const child of client.walk(target, options)) {
    isEmpty = false;
    yield child;
  }
  if (!isEmpty) return;

  const node = await client.get(target, options);
  if (node.primaryType === FILE) yield node;
}

/** The columns have fixed widths, so that a long listing can be printed as it arrives. */
function longLine(node: Node): string {
  const data = propertyOf(node.properties, DATA);
  const modified = propertyOf(node.properties, LAST_MODIFIED);

  const size = data instanceof Binary && data.size !== undefined ? formatSize(data.size) : "-";
  const time = modified instanceof Date ? `${modified.toISOString().slice(0, 19)}Z` : "-";
  return [node.primaryType.padEnd(18), size.padStart(10), time.padEnd(20), nameOf(node)].join("  ");
}

function nameOf({ path, placeholder }: Node): string {
  const name = lastSegment(path);
  return placeholder && process.stdout.isTTY ? `${name}  (source down)` : name;
}

async function tree(session: Session, target: Target, flags: TreeFlags): Promise<void> {
  const client = await session.client();
  const options = { ...walkOptionsOf(session, flags, []), depth: flags.depth };
  const onError = (error: Error): void => {
    if (stopsEverything(error)) throw error;
    fail(error);
  };

  let isStale = false;
  for await (const { node, lasts } of walk(client, await client.get(target, options), {
    ...options,
    onError,
  })) {
    await session.result(nodeJson(node), lasts.length === 0 ? node.path : branch(lasts) + nameOf(node));
    isStale ||= node.cache === "stale";
  }
  if (isStale) warn(STALE);
}

function branch(lasts: readonly boolean[]): string {
  const trunk = lasts.slice(0, -1).map((isLast) => (isLast ? "    " : "│   "));
  return trunk.join("") + (lasts.at(-1) ? "└── " : "├── ");
}

async function cat(session: Session, target: Target, flags: CatFlags): Promise<void> {
  const { property, offset = 0, length, maxAge } = flags;
  const client = await session.client();
  const download = await client.read(target, { property, offset, length, maxAge });

  const copy = async (report?: (bytes: number) => void): Promise<void> => {
    let bytes = 0;
    for await (const chunk of download) {
      await write(chunk);
      bytes += chunk.length;
      report?.(bytes);
    }
  };

  // Progress would be drawn in the middle of the text.
  if (process.stdout.isTTY) return copy();

  const total = download.size && Math.min(Math.max(download.size - offset, 0), length ?? Infinity);
  return withProgress(typeof target === "string" ? target : "", total, copy);
}
