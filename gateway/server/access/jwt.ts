import { errors, type JWTPayload, jwtVerify, type JWTVerifyOptions } from "jose";
import type { Logger } from "pino";
import { GraftwayError, quote } from "../../../model/error.js";
import { isPlainObject } from "../../../model/value-input.js";
import type { Clock } from "../../base/clock.js";
import { expired, type Proof, unauthenticated } from "./identity.js";
import { type KeySet, keySetInFile, RemoteKeySet } from "./key-set.js";
import { isUrl, type JwtSettings } from "./settings.js";

/** In seconds: how far the issuer's clock may be ahead. A token's end gets no such allowance. */
const CLOCK_SKEW = 60;

/** OAuth defines these claims as lists with spaces between. */
const SCOPE_CLAIMS = ["scope", "scp"];

interface JwtParts {
  readonly directory: string;
  readonly clock: Clock;
  readonly log: Logger;
}

/** Checks JSON Web Tokens. Import it only when they are configured: it loads jose. */
export class Jwts {
  private constructor(
    private readonly settings: JwtSettings,
    readonly keySet: KeySet,
    private readonly clock: Clock,
  ) {}

  /** Keys that `previous` has fetched are kept, so that a reload does not depend on the issuer. */
  static async load(settings: JwtSettings, parts: JwtParts, previous: Jwts | undefined): Promise<Jwts> {
    const { directory, clock, log } = parts;
    if (!isUrl(settings.keys)) return new Jwts(settings, await keySetInFile(settings.keys, directory), clock);

    const isSame = previous?.settings.keys === settings.keys;
    return new Jwts(settings, isSame ? previous.keySet : new RemoteKeySet(settings.keys, clock, log), clock);
  }

  /** `configured` has the gateway's roles by name. */
  async verify(token: string, configured: object): Promise<Proof> {
    const { nameClaim, rolesClaim, roles } = this.settings;
    const claims = await this.#claimsOf(token).catch((error: unknown) => {
      throw refusalOf(error);
    });

    const name = claimAt(claims, nameClaim);
    if (typeof name !== "string" || name === "") throw invalid(`it has no ${quote(nameClaim)} claim`);

    const claimed = claimAt(claims, rolesClaim);
    const listed: unknown[] =
      typeof claimed === "string" ? rolesIn(claimed, rolesClaim, configured) : [claimed].flat();
    return {
      name: `jwt:${name}`,
      roles: [...roles, ...listed.filter((role) => typeof role === "string")],
      until: (claims.exp ?? 0) * 1000,
    };
  }

  async #claimsOf(token: string): Promise<JWTPayload> {
    const options: JWTVerifyOptions = {
      issuer: this.settings.issuer,
      audience: this.settings.audience,
      requiredClaims: ["exp"],
      clockTolerance: CLOCK_SKEW,
      currentDate: new Date(this.clock.now()),
    };
    try {
      return (await jwtVerify(token, await this.keySet.keys(false), options)).payload;
    } catch (error) {
      if (error instanceof errors.JWKSMultipleMatchingKeys) return withAnyKey(token, error, options);
      if (!(error instanceof errors.JWKSNoMatchingKey)) throw error;
      return (await jwtVerify(token, await this.keySet.keys(true), options)).payload;
    }
  }
}

/** Some issuers send a single role as text, and "Library admin" must not make its holder an "admin". */
function rolesIn(text: string, claim: string, configured: object): string[] {
  const isRole = (name: string): boolean => Object.hasOwn(configured, name);
  const words = text.split(" ").filter((word) => word !== "");
  return SCOPE_CLAIMS.includes(claim) || (!isRole(text) && words.every(isRole)) ? words : [text];
}

/** A token need not say which key signed it. */
async function withAnyKey(
  token: string,
  candidates: errors.JWKSMultipleMatchingKeys,
  options: JWTVerifyOptions,
): Promise<JWTPayload> {
  for await (const key of candidates) {
    try {
      return (await jwtVerify(token, key, options)).payload;
    } catch (error) {
      if (!(error instanceof errors.JWSSignatureVerificationFailed)) throw error;
    }
  }
  throw new errors.JWSSignatureVerificationFailed();
}

/** A claim whose own name has dots, as a URL does, comes before a nested one. */
function claimAt(claims: JWTPayload, name: string): unknown {
  if (Object.hasOwn(claims, name)) return claims[name];

  let value: unknown = claims;
  for (const step of name.split(".")) value = isPlainObject(value) ? value[step] : undefined;
  return value;
}

function refusalOf(error: unknown): GraftwayError {
  if (error instanceof GraftwayError) return error;
  if (error instanceof errors.JWTExpired) return expired();
  if (error instanceof errors.JWTClaimValidationFailed) {
    return invalid(
      `its ${quote(error.claim)} claim is ${error.reason === "missing" ? "missing" : "refused"}`,
    );
  }
  return invalid("it is not signed by a key that the gateway trusts");
}

function invalid(why: string): GraftwayError {
  return unauthenticated("TOKEN_INVALID", `The token is not valid: ${why}.`);
}
