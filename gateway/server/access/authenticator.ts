import { LRUCache } from "lru-cache";
import type { Logger } from "pino";
import type { Path } from "../../../model/path.js";
import { unrestricted } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { principalOf } from "./certificates.js";
import { type Credentials, expired, type Identity, type Principal, unauthenticated } from "./identity.js";
import type { JwtVerifier } from "./jwt.js";
import { type MountsOf, RoleCaller } from "./role-caller.js";
import type { AccessConfig } from "./settings.js";
import { StaticTokens } from "./static-tokens.js";
import { clientCertificatesOf } from "./tls.js";

/** How many verified tokens, and how many certificates, are cached. */
const MAX_CACHED = 10_000;

export interface AuthenticatorParts {
  readonly mountsOf: MountsOf;
  readonly clock: Clock;
  readonly log: Logger;
}

/** Turns credentials into an identity, under one configuration. It caches what it has verified. */
export class Authenticator {
  readonly #byHeader = new LRUCache<string, Identity>({ max: MAX_CACHED });
  readonly #byFingerprint = new LRUCache<string, Identity>({ max: MAX_CACHED });
  readonly #anonymous: Identity | undefined;
  /** Counts changes of the files, so that a token verified against the old files is not cached. */
  #generation = 0;

  private constructor(
    private readonly config: AccessConfig,
    private readonly tokens: StaticTokens,
    private readonly jwtVerifier: JwtVerifier | undefined,
    private readonly parts: AuthenticatorParts,
  ) {
    const roles = config.access?.anonymous;
    if (roles?.length !== 0)
      this.#anonymous = this.#identityOf({ name: "anonymous", roles: roles ?? [], until: Infinity });
  }

  static async load(
    config: AccessConfig,
    parts: AuthenticatorParts,
    previous?: Authenticator,
  ): Promise<Authenticator> {
    const { clock, log } = parts;
    const { access, directory } = config;
    const tokens = await StaticTokens.load(access?.tokens ?? [], directory);
    if (!access?.jwt) return new Authenticator(config, tokens, undefined, parts);

    const [{ JwtVerifier }, { openKeySet }] = await Promise.all([import("./jwt.js"), import("./key-set.js")]);
    const keySet = await openKeySet(access.jwt.keys, directory, clock, log, previous?.jwtVerifier?.keySet);
    return new Authenticator(config, tokens, new JwtVerifier(access.jwt, keySet, clock), parts);
  }

  /** Throws if the caller is unknown. It returns a promise only for a token that is not in the cache. */
  identify(credentials: Credentials): Identity | Promise<Identity> {
    const header = this.config.access && credentials.header("authorization");
    if (header) {
      const known = this.#byHeader.get(header);
      return known && known.until > this.parts.clock.now() ? known : this.#verify(header);
    }

    const identity = this.#byCertificate(credentials) ?? this.#anonymous;
    if (identity) return identity;
    throw unauthenticated(
      "NO_CREDENTIALS",
      'This gateway needs a token: send "authorization: Bearer TOKEN".',
    );
  }

  /** Reloads the token files and the key set. */
  async refresh(log: Logger): Promise<void> {
    const changes = await Promise.all([this.tokens.refresh(log), this.jwtVerifier?.keySet.refresh()]);
    if (!changes.includes(true)) return;

    this.#generation++;
    this.#byHeader.clear();
  }

  async #verify(header: string): Promise<Identity> {
    const generation = this.#generation;
    const token = /^Bearer +(\S+) *$/i.exec(header)?.[1];
    if (token === undefined)
      throw unauthenticated("TOKEN_INVALID", 'The authorization header must be "Bearer TOKEN".');

    const roles = this.config.access?.roles ?? {};
    const looksLikeJwt = token.split(".").length === 3;
    const principal =
      this.tokens.find(token) ?? (looksLikeJwt ? await this.jwtVerifier?.verify(token, roles) : undefined);
    if (!principal) throw unauthenticated("TOKEN_INVALID", "The token is unknown, or has been revoked.");
    if (principal.until <= this.parts.clock.now()) throw expired();

    const identity = this.#identityOf(principal);
    if (generation === this.#generation) this.#byHeader.set(header, identity);
    return identity;
  }

  #byCertificate(credentials: Credentials): Identity | undefined {
    const { access, tls } = this.config;
    const certificate = clientCertificatesOf(tls) === "ignored" ? undefined : credentials.certificate();
    if (!certificate) return undefined;

    let identity = this.#byFingerprint.get(certificate.fingerprint256);
    if (!identity) {
      identity = this.#identityOf(principalOf(certificate, access?.certificates ?? []));
      this.#byFingerprint.set(certificate.fingerprint256, identity);
    }
    // A connection can outlive its certificate.
    if (identity.until <= this.parts.clock.now())
      throw unauthenticated("CERTIFICATE_EXPIRED", "The client certificate has expired. Get a new one.");
    return identity;
  }

  #identityOf({ name, roles: names, until }: Principal): Identity {
    const { access, sequencers } = this.config;
    if (!access) return { caller: unrestricted(name), rights: "", hasPaths: true, readsMetrics: true, until };

    // A known caller also has the anonymous roles.
    const held = new Set([...names, ...access.anonymous]);
    const roles = Object.entries(access.roles).flatMap(([key, role]) => (held.has(key) ? [role] : []));
    const caller = new RoleCaller(name, roles, sequencers, this.parts.mountsOf);
    const derivations = sequencers.map(({ workspace, input, output }) => [workspace, input.text, output]);
    return {
      caller,
      rights: JSON.stringify([name, roles, caller.seesEverything ? [] : derivations]),
      hasPaths: roles.some(({ read, write, admin }) => read.length + write.length + admin.length > 0),
      readsMetrics: roles.some((it) => it.metrics || (!it.workspaces && it.admin.some(isRoot))),
      until,
    };
  }
}

const isRoot = (path: Path): boolean => path.isRoot;
