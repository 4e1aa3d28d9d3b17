import { z } from "zod";
import type { ConnectorDefinition } from "../../../connectors/sdk/define.js";
import { duration, size } from "../../../connectors/sdk/units.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import { accessKeys } from "../../server/access/settings.js";
import { type Rule, sequencersSchema } from "../../features/sequencers/rule.js";
import { absolutePath, address, nodeName, sourceName } from "../../base/config-fields.js";

const cachePolicy = z.strictObject({
  ttl: duration.prefault("30s").describe("How long an answer is cached. 0 turns caching off."),
  negativeTtl: duration.prefault("2s").describe("How long an absence is cached, at most the ttl."),
  staleIfError: duration
    .prefault("5m")
    .describe("How long past its TTL an answer is served while the source is down."),
});

const source = z.strictObject({
  connector: z
    .string()
    .min(1)
    .describe("filesystem, mongodb, memory, remote, a plugin's file, or an npm package."),
  options: z.record(z.string(), z.unknown()).default({}).describe("The connector's own options."),
  writable: z.boolean().default(false).describe("Let clients change the source."),
  extraProperties: z
    .boolean()
    .optional()
    .describe("Keep properties that the source cannot hold in the gateway. Default: the same as writable."),
  watch: z
    .boolean()
    .default(true)
    .describe("Follow outside changes. Without it, freshness is left to the TTL."),
  queryable: z.boolean().default(true).describe("Let queries see the source."),
  timeout: duration
    .refine(
      (milliseconds) => milliseconds > 0,
      "a timeout of 0 would fail every call: for no limit, write forever",
    )
    .prefault("10s")
    .describe("How long one call to the source may take, or forever."),
  maxCalls: z
    .int()
    .positive()
    .optional()
    .describe("Calls in flight to the source. Default: limits.callsPerSource."),
  cache: cachePolicy.prefault({}),
});

const projection = z.strictObject({
  source: z.string().describe("A name under sources, or local."),
  externalPath: absolutePath.prefault("/").describe("The node of the source to show."),
  parent: absolutePath.prefault("/").describe("Where in the tree to show it."),
  alias: nodeName.optional().describe("Its name there. Default: its own name, or the source's for a root."),
  workspace: z.string().min(1).default(DEFAULT_WORKSPACE).describe("The workspace that has it."),
});

export const configSchema = z.strictObject({
  $schema: z.string().optional(),
  listen: address.prefault("127.0.0.1:50051").describe("The gRPC address. Port 0 picks a free one."),
  http: z
    .union([z.literal(false), address])
    .optional()
    .describe("The address of the console and metrics, or false. Default: loopback, one port above listen."),
  store: z.string().min(1).default("./graftway-data").describe("A folder, or a mongodb:// URI."),
  log: z
    .enum(["trace", "debug", "info", "warn", "error", "silent"])
    .default("info")
    .describe("The lowest level that is logged."),
  cache: z
    .strictObject({ maxSize: size.prefault("256MB").describe("For all sources together.") })
    .prefault({}),
  history: z
    .strictObject({
      maxAge: duration.prefault("7d"),
      maxCommits: z.int().positive().default(1_000_000),
    })
    .prefault({})
    .describe("How far back a watch can resume."),
  binaries: z
    .strictObject({ gracePeriod: duration.prefault("1h").describe("How long unused content is kept.") })
    .prefault({}),
  query: z
    .strictObject({
      maxMemory: size.prefault("256MB").describe("What one query may hold to sort, group and join."),
    })
    .prefault({}),
  ...accessKeys,
  sources: z
    .record(sourceName, source)
    .default({})
    .describe("Sources by name. A projection makes one visible."),
  projections: z.array(projection).default([]).describe("Where sources show in the tree."),
  sequencers: sequencersSchema,
});

/** A configuration as people write it. */
export type ConfigInput = z.input<typeof configSchema>;

export type CachePolicy = z.output<typeof cachePolicy>;
export type ProjectionConfig = z.output<typeof projection>;

export interface SourceConfig extends z.output<typeof source> {
  readonly maxCalls: number;
  readonly definition: ConnectorDefinition;
  /** `options` after the connector's schema has checked them. */
  readonly checkedOptions: unknown;
}

/** A checked configuration, with its connectors loaded. */
export interface Config extends Omit<z.output<typeof configSchema>, "sources" | "sequencers"> {
  /** Relative paths are resolved against this folder. */
  readonly directory: string;
  /** What was guessed in reading it. The gateway logs them. */
  readonly warnings: readonly string[];
  readonly sources: Readonly<Record<string, SourceConfig>>;
  readonly sequencers: readonly Rule[];
}
