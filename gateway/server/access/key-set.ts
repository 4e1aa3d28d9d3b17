import { resolve } from "node:path";
import { createLocalJWKSet, type JWTVerifyGetKey } from "jose";
import type { Logger } from "pino";
import { z } from "zod";
import { GraftwayError, messageOf, redact } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import { FollowedFiles, MAX_SECRET_BYTES } from "./followed-files.js";

const FETCH_TIMEOUT = 5000;
const MAX_AGE = 5 * 60_000;
/** So that tokens with made-up key ids cannot make the gateway flood the issuer. */
const MIN_PAUSE = 10_000;

/** The public keys that JWTs are checked against. */
export interface KeySet {
  /** `lacksKey` says that a token named a key which the last answer did not have. */
  keys(lacksKey: boolean): Promise<JWTVerifyGetKey> | JWTVerifyGetKey;
  /** Says whether the keys have changed since the last call. */
  refresh(log: Logger): Promise<boolean> | boolean;
}

export async function keySetInFile(file: string, directory: string): Promise<KeySet> {
  const files = [resolve(directory, file)];
  const followed = await FollowedFiles.load({ key: "access.jwt.keys", files, make: parseKeySet });
  return { keys: () => followed.value, refresh: (log) => followed.refresh(log) };
}

/** Fetched at the first token, and kept while the issuer cannot be reached. */
export class RemoteKeySet implements KeySet {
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

  const body: AsyncIterable<Uint8Array> | Uint8Array[] = response.body ?? [];
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MAX_SECRET_BYTES) throw new Error("it is larger than 1 MB");
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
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
