import { z } from "zod";
import type { ConnectorDefinition } from "../../../connectors/sdk/define.js";
import { duration } from "../../../connectors/sdk/units.js";

const cachePolicy = z.strictObject({
  ttl: duration.prefault("30s").describe("How long an answer is cached. 0 turns caching off."),
  negativeTtl: duration.prefault("2s").describe("How long an absence is cached, at most the ttl."),
  staleIfError: duration
    .prefault("5m")
    .describe("How long past its TTL an answer is served while the source is down."),
});

/** One entry of the configuration's `sources`. */
export const sourceSchema = z.strictObject({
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

export interface SourceConfig extends z.output<typeof sourceSchema> {
  readonly maxCalls: number;
  readonly definition: ConnectorDefinition;
  /** `options` after the connector's schema has checked them. */
  readonly checkedOptions: unknown;
}

/** The part of a configuration that sources are opened from. */
export interface SourcesConfig {
  readonly sources: Readonly<Record<string, SourceConfig>>;
  readonly directory: string;
  /** The absolute paths that no source may show. */
  readonly hiddenPaths: readonly string[];
}
