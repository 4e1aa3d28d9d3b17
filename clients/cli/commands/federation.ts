import type { Command } from "commander";
import { GraftwayError, quote } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Projection, Source } from "../../typescript/federation.js";
import {
  examples,
  lockTokenOption,
  nodeCommand,
  type TargetFlags,
  targetOf,
  type WriteFlags,
} from "../flags.js";
import { formatDuration, formatSize, table } from "../format.js";
import { print } from "../output.js";
import type { Session } from "../session.js";

interface InvalidateFlags extends TargetFlags {
  readonly source?: string;
}

export function addFederation(program: Command, session: Session): void {
  program
    .command("mount")
    .description("show a source, or a part of it, in the tree")
    .argument("<source>", "SOURCE, or SOURCE:/external/path")
    .argument("[path]", "/parent/alias; after a final slash the alias is the default one", "/")
    .addOption(lockTokenOption())
    .addHelpText("after", examples("mount docs:/manuals /library/handbook", "mount shop /data/"))
    .action((source: string, path: string, flags: WriteFlags) => mount(session, source, path, flags));

  program
    .command("unmount")
    .description("take a mount out of the tree; it never deletes data")
    .argument("<path>", "where it is mounted")
    .action(async (path: string) => (await session.client()).federation.unmount(path));

  program
    .command("mounts")
    .description("list the mounts")
    .action(() => mounts(session));

  program
    .command("sources")
    .description("list the sources, with their health and cache figures")
    .action(() => sources(session));

  nodeCommand(program, "invalidate")
    .description("evict a subtree, a source or (by default) everything from the cache")
    .option("--source <name>", "evict all of this source")
    .action((path: string | undefined, flags: InvalidateFlags) => invalidate(session, path, flags));
}

async function mount(session: Session, origin: string, at: string, { lockToken }: WriteFlags): Promise<void> {
  const [source = "", ...rest] = origin.split(":");
  const place = at.endsWith("/") ? { parent: at } : splitAlias(at);

  const client = await session.client();
  const projection = await client.federation.mount(source, {
    externalPath: rest.join(":"),
    ...place,
    lockTokens: lockToken,
  });
  await session.result(projection, `Mounted ${originOf(projection)} at ${projection.path}`);
}

function splitAlias(text: string): { parent?: Path; alias: string } {
  const { parent, name, index } = Path.parse(text).canonicalize();
  if (parent && index === 1) return { parent, alias: name };
  throw new GraftwayError("invalid", `Cannot mount at ${quote(text)}. Write /parent/alias, with no index.`);
}

function originOf({ source, externalPath }: Projection): string {
  return `${source}:${externalPath}`;
}

async function mounts(session: Session): Promise<void> {
  const client = await session.client();
  const projections = await client.federation.mounts();
  if (session.json) {
    for (const projection of projections) await session.result(projection, undefined);
    return;
  }

  const rows = projections.map((each) => [
    each.path,
    originOf(each),
    each.configured ? "configuration" : "mount",
  ]);
  await print(table([["PATH", "SOURCE", "MADE BY"], ...rows]));
}

async function sources(session: Session): Promise<void> {
  const client = await session.client();
  const { sources, cacheBytes, cacheMaxBytes } = await client.federation.sources();
  if (session.json) {
    for (const source of sources) await session.result(source, undefined);
    return;
  }

  const heading = [
    "NAME",
    "CONNECTOR",
    "STATE",
    "ACCESS",
    "WATCH",
    "TTL",
    "HITS",
    "MISSES",
    "STALE",
    "CACHED",
  ];
  await print(table([heading, ...sources.map(rowOf)]));
  await print(["", `The cache holds ${formatSize(cacheBytes)} of ${formatSize(cacheMaxBytes)}.`]);
  for (const { name, error, watch, watchReason } of sources) {
    if (error) await print(`${name} is down: ${error}`);
    else if (watchReason) await print(`Watching ${name} is ${watch}: ${watchReason}`);
  }
}

function rowOf(source: Source): string[] {
  const { name, connector, state, writable, watch, ttl, hits, misses, stale, cachedBytes } = source;
  const access = writable ? "writable" : "read-only";
  const counts = [hits, misses, stale].map(String);
  return [name, connector, state, access, watch, formatDuration(ttl), ...counts, formatSize(cachedBytes)];
}

async function invalidate(session: Session, path: string | undefined, flags: InvalidateFlags): Promise<void> {
  const { key, source } = flags;
  const node = (path ?? key) === undefined ? undefined : targetOf(path, flags);
  if (node !== undefined && source !== undefined) {
    throw new GraftwayError("invalid", "Give a node or --source, not both.");
  }

  const client = await session.client();
  const evicted = await client.federation.invalidate(source === undefined ? node : { source });
  await session.result({ evicted }, `Evicted ${evicted} ${evicted === 1 ? "entry" : "entries"}.`);
}
