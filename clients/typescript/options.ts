/** How to reach a gateway. Every time is in milliseconds. */
export interface ConnectOptions {
  /** Default: `default`. */
  readonly workspace?: string;
  /** Sent as `authorization: Bearer`. A function is asked before each call, so it can renew the token. */
  readonly token?: string | (() => string | Promise<string>);
  /** `true` trusts the system's certificate authorities. Default: no TLS. */
  readonly tls?: boolean | TlsOptions;
  /** The default `timeout` of calls that are not streams. Default: none. */
  readonly timeout?: number;
  /** How long an address may stay silent before it counts as having no gateway. Default: 5 seconds. */
  readonly connectTimeout?: number;
  /** How often a call that is safe to repeat is tried again after the connection failed. Default: 3. */
  readonly retries?: number;
  /** The largest reply to accept, in bytes. Default: 256 MiB. */
  readonly maxReplySize?: number;
}

/** Certificates and keys are PEM text, not file names. */
export interface TlsOptions {
  /** The authorities to trust in place of the system's. */
  readonly ca?: string | Uint8Array;
  /** The client's certificate, for mutual TLS. It needs `key`. */
  readonly cert?: string | Uint8Array;
  readonly key?: string | Uint8Array;
  /** The name to expect in the gateway's certificate, if it is not the address's host. */
  readonly serverName?: string;
}

export interface CallOptions {
  /** Cancels the call, in the gateway too. */
  readonly signal?: AbortSignal;
  /** In milliseconds, for each attempt; for a stream, from its start to its end. */
  readonly timeout?: number;
}
