import { LRUCache } from "lru-cache";
import type { Logger } from "pino";
import type { Path } from "../../../model/path.js";
import { unrestricted } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import type { Derivation } from "../../features/sequencers/rule.js";
import { proofOf } from "./certificates.js";
import { type Credentials, expired, type Identity, type Proof, unauthenticated } from "./identity.js";
import type { Jwts } from "./jwt.js";
import { RoleCaller } from "./role-caller.js";
import type { AccessSettings, TlsSettings } from "./settings.js";
import { StaticTokens } from "./static-tokens.js";
import { clientCertificatesOf } from "./tls.js";

/** Tokens and certificates that are remembered once checked. */
const MAX_REMEMBERED = 10_000;

export interface PolicyConfig {
  readonly access?: AccessSettings;
  readonly tls?: TlsSettings;
  readonly sequencers: readonly Derivation[];
  readonly directory: string;
}

/** Who is who under one configuration. */
export class Policy {
  readonly #byHeader = new LRUCache<string, Identity>({ max: MAX_REMEMBERED });
  readonly #byFingerprint = new LRUCache<string, Identity>({ max: MAX_REMEMBERED });
  readonly #anonymous: Identity | undefined;
  /** Counts changes of the files, so that a check which overlaps one is not remembered. */
  #generation = 0;

  private constructor(
    readonly config: PolicyConfig,
    private readonly tokens: StaticTokens,
    private readonly jwts: Jwts | undefined,
    private readonly clock: Clock,
  ) {
    const roles = config.access?.anonymous;
    if (roles?.length !== 0)
      this.#anonymous = this.#identityOf({ name: "anonymous", roles: roles ?? [], until: Infinity });
  }

  static async load(config: PolicyConfig, clock: Clock, log: Logger, previous?: Policy): Promise<Policy> {
    const { access, directory } = config;
    const tokens = await StaticTokens.load(access?.tokens ?? [], directory);
    if (!access?.jwt) return new Policy(config, tokens, undefined, clock);

    const { Jwts } = await import("./jwt.js");
    const jwts = await Jwts.load(access.jwt, { directory, clock, log }, previous?.jwts);
    return new Policy(config, tokens, jwts, clock);
  }

  /** Throws if the caller is unknown. Only a token that is not remembered takes a promise. */
  identify(credentials: Credentials): Identity | Promise<Identity> {
    const header = this.config.access && credentials.header("authorization");
    if (header) {
      const known = this.#byHeader.get(header);
      return known && known.until > this.clock.now() ? known : this.#verify(header);
    }

    const identity = this.#byCertificate(credentials) ?? this.#anonymous;
    if (identity) return identity;
    throw unauthenticated(
      "NO_CREDENTIALS",
      'This gateway needs a token: send "authorization: Bearer TOKEN".',
    );
  }

  /** Follows the token files and the key set. */
  async refresh(log: Logger): Promise<void> {
    const changes = await Promise.all([this.tokens.refresh(log), this.jwts?.keySet.refresh(log)]);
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
    const proof =
      this.tokens.find(token) ?? (looksLikeJwt ? await this.jwts?.verify(token, roles) : undefined);
    if (!proof) throw unauthenticated("TOKEN_INVALID", "The token is unknown, or has been revoked.");
    if (proof.until <= this.clock.now()) throw expired();

    const identity = this.#identityOf(proof);
    if (generation === this.#generation) this.#byHeader.set(header, identity);
    return identity;
  }

  #byCertificate(credentials: Credentials): Identity | undefined {
    const { access, tls } = this.config;
    const certificate = clientCertificatesOf(tls) === "ignored" ? undefined : credentials.certificate();
    if (!certificate) return undefined;

    let identity = this.#byFingerprint.get(certificate.fingerprint256);
    if (!identity) {
      identity = this.#identityOf(proofOf(certificate, access?.certificates ?? []));
      this.#byFingerprint.set(certificate.fingerprint256, identity);
    }
    // A connection can outlive its certificate.
    if (identity.until <= this.clock.now())
      throw unauthenticated("CERTIFICATE_EXPIRED", "The client certificate has expired. Get a new one.");
    return identity;
  }

  #identityOf({ name, roles: names, until }: Proof): Identity {
    const { access, sequencers } = this.config;
    if (!access) return { caller: unrestricted(name), rights: "", hasPaths: true, readsMetrics: true, until };

    // Whatever anyone may do, a known caller may do too.
    const held = new Set([...names, ...access.anonymous]);
    const roles = Object.entries(access.roles).flatMap(([key, role]) => (held.has(key) ? [role] : []));
    const caller = new RoleCaller(name, roles, sequencers);
    const routes = sequencers.map(({ workspace, input, output }) => [workspace, input.text, output]);
    return {
      caller,
      rights: JSON.stringify([name, roles, caller.seesEverything ? [] : routes]),
      hasPaths: roles.some(({ read, write, admin }) => read.length + write.length + admin.length > 0),
      readsMetrics: roles.some((it) => it.metrics || (!it.workspaces && it.admin.some(isRoot))),
      until,
    };
  }
}

const isRoot = (path: Path): boolean => path.isRoot;
