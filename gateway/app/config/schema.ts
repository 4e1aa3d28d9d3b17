import { z } from "zod";
import { duration, size } from "../../../connectors/sdk/units.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import { absolutePath, address, nodeName, sourceName } from "../../base/config-fields.js";
import { type SequencerRule, sequencersSchema } from "../../features/sequencers/rule.js";
import { accessKeys } from "../../server/access/settings.js";
import { type SourceConfig, sourceSchema } from "../../sources/connections/settings.js";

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
    .record(sourceName, sourceSchema)
    .default({})
    .describe("Sources by name. A projection makes one visible."),
  projections: z.array(projection).default([]).describe("Where sources show in the tree."),
  sequencers: sequencersSchema,
});

/** A configuration as people write it. */
export type ConfigInput = z.input<typeof configSchema>;

export type ProjectionConfig = z.output<typeof projection>;

/** A checked configuration, with its connectors loaded. */
export interface Config extends Omit<z.output<typeof configSchema>, "sources" | "sequencers"> {
  /** Relative paths are resolved against this folder. */
  readonly directory: string;
  /** The absolute path of the file that it was read from, if any. */
  readonly file?: string;
  /** What was guessed in reading it. The gateway logs them. */
  readonly warnings: readonly string[];
  readonly sources: Readonly<Record<string, SourceConfig>>;
  readonly sequencers: readonly SequencerRule[];
}
