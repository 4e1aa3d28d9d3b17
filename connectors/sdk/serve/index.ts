import type { ConnectorDefinition, ConnectorLog } from "../define.js";

export interface ServeOptions {
  /** `HOST:PORT` or `unix:PATH`. Default: the private socket that a gateway gives a plugin it starts. */
  readonly listen?: string;
  /** The connector's options. If they are given here, a gateway can pass none. */
  readonly options?: unknown;
  /** What relative paths in the options start at. Default: the working directory. */
  readonly directory?: string;
  /** Callers must send it as `authorization: Bearer`. */
  readonly token?: string;
  /** PEM text. With `ca`, callers need a certificate that it signed. */
  readonly tls?: {
    readonly cert: string | Uint8Array;
    readonly key: string | Uint8Array;
    readonly ca?: string | Uint8Array;
  };
  /** Allows listening beyond loopback with neither a token nor client certificates. */
  readonly insecure?: boolean;
  /** Default: standard error, as lines like `warn: text`, whose level a gateway keeps. */
  readonly log?: ConnectorLog;
}

export interface ConnectorServer {
  /** With the port that was really bound. */
  readonly address: string;
  /** Cancels the calls in progress and closes the connector. */
  close(): Promise<void>;
}

/** Serves a connector to a gateway's `remote` connector. gRPC is loaded only by this call. */
export async function serveConnector(
  definition: ConnectorDefinition,
  options: ServeOptions = {},
): Promise<ConnectorServer> {
  const { startServer } = await import("./server.js");
  return startServer(definition, options);
}
