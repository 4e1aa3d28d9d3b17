import { resolve } from "node:path";
import { createLocalJWKSet, type JWTVerifyGetKey } from "jose";
import type { Logger } from "pino";
import { z } from "zod";
import { GraftwayError, messageOf, redact } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import { collectBytes } from "../../base/payload.js";
import { MAX_SECRET_BYTES, ReloadingFiles } from "./reloading-files.js";
import { isUrl } from "./settings.js";

const FETCH_TIMEOUT = 5000;
const MAX_AGE = 5 * 60_000;
/** The least time between fetches, so that tokens with made-up key ids cannot make the gateway flood the issuer. */
const MIN_PAUSE = 10_000;

/** The public keys that JWTs are checked against. */
export interface KeySet {
  /** `lacksKey` says that a token named a key which the last answer did not have. */
  keys(lacksKey: boolean): Promise<JWTVerifyGetKey> | JWTVerifyGetKey;
  /** Says whether the keys have changed since the last call. */
  refresh(): Promise<boolean> | boolean;
}

/** `location` is a file or a URL. Keys that `previous` has fetched are kept, so that a reload does not need the issuer. */
export async function openKeySet(
  location: string,
  directory: string,
  clock: Clock,
  log: Logger,
  previous?: KeySet,
): Promise<KeySet> {
  if (previous instanceof RemoteKeySet && previous.url === location) return previous;
  if (isUrl(location)) return new RemoteKeySet(location, clock, log);

  const files = [resolve(directory, location)];
  const reloading = await ReloadingFiles.load({ key: "access.jwt.keys", files, make: parseKeySet });
  return { keys: () => reloading.value, refresh: () => reloading.refresh(log) };
}

/**
 * Fetched at the first token, and kept while the issuer cannot be reached. jose's remote key set does not fit: while
 * the issuer is down it refuses every token once its keys are old, and fetches again for each. It also has no size limit.
 */
class RemoteKeySet implements KeySet {
  #known: { readonly text: string; readonly keys: JWTVerifyGetKey; readonly time: number } | undefined;
  #fetching = Promise.resolve();
  #triedAt = -Infinity;
  #hasChanged = false;

  constructor(
    readonly url: string,
    private readonly clock: Clock,
    private readonly log: Logger,
  ) {}

  async keys(lacksKey: boolean): Promise<JWTVerifyGetKey> {
    if (lacksKey || !this.#known) await this.#update();
    if (this.#known) return this.#known.keys;

    const message = "The keys that check tokens cannot be fetched now. The gateway's log has the cause.";
    throw new GraftwayError("unavailable", message, { reason: "KEY_SET_DOWN" });
  }

  refresh(): boolean {
    if (this.#known && this.clock.now() - this.#known.time >= MAX_AGE) void this.#update();

    const hasChanged = this.#hasChanged;
    this.#hasChanged = false;
    return hasChanged;
  }

  #update(): Promise<void> {
    if (this.clock.now() - this.#triedAt < MIN_PAUSE) return this.#fetching;

    this.#triedAt = this.clock.now();
    return (this.#fetching = this.#fetch().catch((error: unknown) => {
      const cause = messageOf(error instanceof Error ? (error.cause ?? error) : error);
      this.log.warn(redact(`Cannot fetch access.jwt.keys from ${this.url} (${cause}).`));
    }));
  }

  async #fetch(): Promise<void> {
    const text = await download(this.url);
    const keys = parseKeySet([text]);
    this.#hasChanged ||= text !== this.#known?.text;
    this.#known = { text, keys, time: this.clock.now() };
  }
}

async function download(url: string): Promise<string> {
  const response = await fetch(url, { redirect: "error", signal: AbortSignal.timeout(FETCH_TIMEOUT) });
  if (!response.ok) {
    await response.body?.cancel();
    throw new Error(`status ${response.status}`);
  }

  const body = await collectBytes(response.body ?? [], MAX_SECRET_BYTES);
  if (!body) throw new Error("it is larger than 1 MB");
  return new TextDecoder().decode(body);
}

const publicKeys = z.object({ keys: z.array(z.looseObject({ kty: z.string(), d: z.never().optional() })) });

function parseKeySet([text = ""]: readonly string[]): JWTVerifyGetKey {
  try {
    return createLocalJWKSet(publicKeys.parse(JSON.parse(text)));
  } catch {
    // The parser's own message could quote a private key.
    throw new Error('expected a JSON Web Key Set of public keys: {"keys": [...]}');
  }
}
