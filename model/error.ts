export const ERROR_KINDS = [
  "invalid", // malformed input, or a broken constraint
  "not-found",
  "already-exists",
  "refused", // read-only, locked, still referenced, not atomic, not supported
  "conflict", // an etag or version did not match
  "unavailable", // a source or the store is down or too slow
  "exhausted", // past a stated limit, or out of space
  "unauthenticated",
  "forbidden",
  "cancelled",
  "deadline",
  "internal",
] as const;

export type ErrorKind = (typeof ERROR_KINDS)[number];

export interface ErrorDetails {
  /** A finer cause for programs, in UPPER_SNAKE_CASE, such as `LOCKED`. Defaults to the kind. */
  readonly reason?: string;
  readonly metadata?: Readonly<Record<string, string>>;
  readonly cause?: unknown;
}

const BRAND = Symbol.for("graftway.error");

/** The one error class. Its message names the path or source, the cause, and what to do. */
export class GraftwayError extends Error {
  override readonly name = "GraftwayError";
  readonly reason: string;
  readonly metadata: Readonly<Record<string, string>>;

  constructor(
    readonly kind: ErrorKind,
    message: string,
    details: ErrorDetails = {},
  ) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.reason = details.reason ?? kind.toUpperCase().replace("-", "_");
    this.metadata = details.metadata ?? {};
  }

  get [BRAND](): true {
    return true;
  }

  // A plugin brings its own copy of this package, so the prototype chain cannot be trusted.
  static override [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === "object" && value !== null && BRAND in value;
  }
}

export function hasKind(error: unknown, ...kinds: ErrorKind[]): boolean {
  return error instanceof GraftwayError && kinds.includes(error.kind);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Turns anything thrown into a GraftwayError; what has no kind of its own gets `fallback`. */
export function toError(error: unknown, fallback: ErrorKind = "internal"): GraftwayError {
  if (error instanceof GraftwayError) return error;

  const name = error instanceof Error ? error.name : "";
  const kind = name === "AbortError" ? "cancelled" : name === "TimeoutError" ? "deadline" : fallback;
  return new GraftwayError(kind, redact(messageOf(error)), { cause: error });
}

/** Hides the credentials of every URI in a text. */
export function redact(text: string): string {
  return text
    .replace(/:\/\/\S*/g, hideUserInfo)
    .replace(
      /([?&][\w.-]{0,40}(?:password|secret|token|api[_-]?key|authMechanismProperties)=)[^\s&"']+/gi,
      "$1***",
    );
}

/** An unescaped password may hold any character, so all is hidden up to the last "@". */
function hideUserInfo(word: string): string {
  const start = word.search(/:\/\/[^/@:]*[:@]/);
  const end = word.lastIndexOf("@");
  return start === -1 || end < start ? word : `${word.slice(0, start)}://***${word.slice(end)}`;
}

/** Quotes a user's text for a message, cut short so that a huge input makes no huge error. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text);
}

const NO_SUCH_WORKSPACE = "NO_SUCH_WORKSPACE";

export function noSuchWorkspace(name: string): GraftwayError {
  return new GraftwayError("not-found", `There is no workspace ${quote(name)}.`, {
    reason: NO_SUCH_WORKSPACE,
  });
}

/** Whether a node is missing, rather than the whole workspace in which it was sought. */
export function isAbsence(error: unknown): boolean {
  return error instanceof GraftwayError && error.kind === "not-found" && error.reason !== NO_SUCH_WORKSPACE;
}
