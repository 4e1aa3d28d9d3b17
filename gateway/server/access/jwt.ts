import { errors, type JWTPayload, jwtVerify, type JWTVerifyOptions } from "jose";
import { GraftwayError, quote } from "../../../model/error.js";
import { isPlainObject } from "../../../model/value-input.js";
import type { Clock } from "../../base/clock.js";
import { expired, type Principal, unauthenticated } from "./identity.js";
import type { KeySet } from "./key-set.js";
import type { JwtSettings } from "./settings.js";

/** In seconds: how far the issuer's clock may be ahead. It does not extend a token's life: the caller checks `until` exactly. */
const CLOCK_SKEW = 60;

/** OAuth defines these claims as lists with spaces between. */
const SCOPE_CLAIMS = ["scope", "scp"];

/** Checks JSON Web Tokens. Import it only when they are configured: it loads jose. */
export class JwtVerifier {
  constructor(
    private readonly settings: JwtSettings,
    readonly keySet: KeySet,
    private readonly clock: Clock,
  ) {}

  /** `configured` has the gateway's roles by name. */
  async verify(token: string, configured: object): Promise<Principal> {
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

/** Dots lead into nested claims, unless a claim has the whole name, as one named by a URL does. */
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
