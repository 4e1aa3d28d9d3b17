import { z } from "zod";
import { size } from "../../../connectors/sdk/units.js";
import { MAX_PATH_DEPTH, MAX_VALUE_DEPTH } from "../../../model/limits.js";
import { absolutePath, type Address } from "../../base/config-fields.js";
import type { Derivation } from "../../features/sequencers/rule.js";
import { isLoopback } from "./loopback.js";

const file = z.string().min(1);
const roleNames = z.array(z.string()).default([]);
const paths = z.array(absolutePath).default([]);

const role = z.strictObject({
  read: paths.describe("Paths that may be read, each with all below it."),
  write: paths.describe("Paths that may be read and changed."),
  admin: paths.describe("Paths that may be read, changed and administered."),
  workspaces: z.array(z.string().min(1)).optional().describe("Where the role holds. Default: everywhere."),
  metrics: z.boolean().default(false).describe("May read /metrics."),
});

/** Long enough not to be guessed, and fit for a header. */
export const TOKEN_FORM = /^[!-~]{16,}$/;
export const TOKEN_ADVICE = "a token has at least 16 ASCII characters and no spaces (openssl rand -hex 32)";

const token = z
  .strictObject({
    name: z
      .string()
      .regex(/^[^:\p{C}]{1,100}$/u, 'expected up to 100 characters, without ":"')
      .refine((name) => name !== "anonymous" && name !== "gateway", "this name is reserved")
      .describe("The caller's name in logs, locks and errors."),
    token: z.string().trim().regex(TOKEN_FORM, TOKEN_ADVICE).optional().describe('Usually "${VARIABLE}".'),
    file: file.optional().describe("A file of tokens, one a line, followed as it changes."),
    expires: z
      .union([z.iso.date(), z.iso.datetime({ offset: true })], "expected a date such as 2030-01-31")
      .transform((text) => Date.parse(text))
      .optional(),
    roles: roleNames,
  })
  .refine((it) => (it.token === undefined) !== (it.file === undefined), "give either token or file");

export const isUrl = (text: string): boolean => /^[a-z][a-z\d+.-]*:\/\//i.test(text);

function isSafeToFetch(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname } = new URL(text);
  return protocol === "https:" || (protocol === "http:" && isLoopback(hostname));
}

const jwt = z.strictObject({
  keys: file
    .refine((text) => !isUrl(text) || isSafeToFetch(text), "expected a file, or an https:// URL")
    .describe("A JSON Web Key Set: a file or an https:// URL."),
  issuer: z.string().min(1),
  audience: z.string().min(1),
  nameClaim: z.string().min(1).default("sub"),
  rolesClaim: z.string().min(1).default("roles").describe("The claim that names roles. Dots reach inside."),
  roles: roleNames.describe("The roles of every valid JWT, besides those that it names."),
});

const certificate = z.strictObject({
  name: z.string().min(1).describe('A common name or alternative name, or "*" for all.'),
  roles: roleNames,
});

const accessFields = z.strictObject({
  roles: z.record(z.string(), role).default({}),
  tokens: z.array(token).default([]),
  jwt: jwt.optional(),
  certificates: z.array(certificate).default([]),
  anonymous: roleNames.describe("The roles of a caller without credentials. Default: refused."),
  publicMetrics: z.boolean().default(false).describe("Serve /metrics without credentials."),
});

function checkRoleNames(access: AccessSettings, context: z.RefinementCtx): void {
  const uses = [
    ...access.tokens.map(({ roles }, i) => ({ roles, path: ["tokens", i, "roles"] })),
    ...access.certificates.map(({ roles }, i) => ({ roles, path: ["certificates", i, "roles"] })),
    { roles: access.jwt?.roles ?? [], path: ["jwt", "roles"] },
    { roles: access.anonymous, path: ["anonymous"] },
  ];
  for (const { roles, path } of uses) {
    for (const name of roles.filter((it) => !Object.hasOwn(access.roles, it)))
      context.addIssue({ code: "custom", path, message: `there is no role "${name}" under access.roles` });
  }
}

const tls = z.strictObject({
  cert: file.describe("The gateway's certificate and its chain (PEM)."),
  key: file.describe("Its private key (PEM), without a passphrase."),
  clientCa: file.optional().describe("The authorities of client certificates. Turns on mutual TLS."),
  requireClientCert: z.boolean().default(true).describe("With clientCa: refuse clients that have none."),
});

const count = z.int().positive();

const limits = z.strictObject({
  messageSize: size
    .refine((bytes) => bytes >= 2 * 2 ** 20 && bytes <= 2 ** 30, "expected from 2MB to 1GB")
    .prefault("32MB")
    .describe("One message of a request."),
  batchSize: count.default(1000).describe("Nodes in a BatchGetNodes."),
  pathDepth: count.max(MAX_PATH_DEPTH).default(MAX_PATH_DEPTH).describe("Segments of a path."),
  valueDepth: count.max(MAX_VALUE_DEPTH).default(MAX_VALUE_DEPTH).describe("Nesting of lists and objects."),
  streamsPerCaller: count.default(10_000).describe("Open watches, downloads, uploads and queries."),
  callsPerSource: count.default(4096).describe("Calls in flight to a source that sets no maxCalls."),
  requestsPerSecond: count.default(100_000).describe("Calls of one caller."),
});

/** The configuration's keys that say who is served, and how much. */
export const accessKeys = {
  tls: tls.optional().describe("TLS for gRPC and HTTP."),
  access: accessFields
    .superRefine(checkRoleNames)
    .optional()
    .describe("Callers and their roles. Default: everyone may do everything."),
  insecure: z.boolean().default(false).describe("Allow listening beyond loopback without authentication."),
  allowedHosts: z
    .array(z.string().regex(/^(\[[\da-f:.]+\]|[\w.-]+)$/i, "expected a host name, without scheme or port"))
    .default([])
    .describe("Other names by which the HTTP port is reached."),
  limits: limits.prefault({}),
};

export type Role = z.output<typeof role>;
export type TokenSettings = z.output<typeof token>;
export type JwtSettings = z.output<typeof jwt>;
export type AccessSettings = z.output<typeof accessFields>;
export type TlsSettings = z.output<typeof tls>;
export type LimitSettings = z.output<typeof limits>;

/** The part of the gateway's configuration that access control reads. */
export interface AccessConfig extends z.output<z.ZodObject<typeof accessKeys>> {
  readonly listen: Address;
  readonly http?: Address | false;
  readonly sequencers: readonly Derivation[];
  readonly directory: string;
}
