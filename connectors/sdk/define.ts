import type { z } from "zod";
import type { Awaitable, Connector } from "./connector.js";

/** Rises when the contract changes in a way that an older gateway could not serve. */
export const CONTRACT_VERSION = 1;

export interface ConnectorLog {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

export interface OpenContext {
  /** The name that the operator gave this source. */
  readonly source: string;
  /** The folder of the configuration file: resolve relative paths against it. */
  readonly directory: string;
  /**
   * The absolute paths of the gateway's store and secret files, which may not exist yet. A connector that serves
   * files must treat them, and all below them, as absent. A source that has called this is reopened when a new
   * configuration adds a path. Other hosts than a gateway may leave it out.
   */
  readonly hiddenPaths?: () => readonly string[];
  readonly log: ConnectorLog;
  /** Aborts if opening takes too long or the gateway stops. */
  readonly signal: AbortSignal;
}

export interface ConnectorDefinition<Options = unknown> {
  readonly name: string;
  readonly contractVersion: number;
  /** A zod schema for the source's `options`. Without one, the connector takes none. */
  readonly options?: z.ZodType<Options>;
  /** If it throws, the source is down, and the gateway tries again after a pause. */
  open(options: Options, context: OpenContext): Awaitable<Connector>;
}

/** Makes a plugin: export the result as the module's default. */
export function defineConnector<Options = Record<string, never>>(
  definition: Omit<ConnectorDefinition<Options>, "contractVersion">,
): ConnectorDefinition<Options> {
  return { ...definition, contractVersion: CONTRACT_VERSION };
}
