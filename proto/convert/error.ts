import { Metadata, status as Code, type StatusObject } from "@grpc/grpc-js";
import { ERROR_KINDS, type ErrorKind, GraftwayError } from "../../model/error.js";
import { ErrorInfo } from "../gen/google/rpc/error_details.js";
import { Status } from "../gen/google/rpc/status.js";
import type { Error as WireError } from "../gen/graftway/v1/node.js";

const DOMAIN = "graftway";
const DETAILS_TRAILER = "grpc-status-details-bin";
const ERROR_INFO_TYPE = "type.googleapis.com/google.rpc.ErrorInfo";

// Many gRPC libraries drop trailers past 8 KiB, and the message is in them twice, once percent-encoded.
const MAX_MESSAGE_BYTES = 1200;
const MAX_METADATA_BYTES = 1200;

const CODES: Record<ErrorKind, Code> = {
  invalid: Code.INVALID_ARGUMENT,
  "not-found": Code.NOT_FOUND,
  "already-exists": Code.ALREADY_EXISTS,
  refused: Code.FAILED_PRECONDITION,
  conflict: Code.ABORTED,
  unavailable: Code.UNAVAILABLE,
  exhausted: Code.RESOURCE_EXHAUSTED,
  unauthenticated: Code.UNAUTHENTICATED,
  forbidden: Code.PERMISSION_DENIED,
  cancelled: Code.CANCELLED,
  deadline: Code.DEADLINE_EXCEEDED,
  internal: Code.INTERNAL,
};

const KINDS = new Map<number, ErrorKind>([
  ...ERROR_KINDS.map((kind) => [CODES[kind], kind] as const),
  [Code.UNIMPLEMENTED, "refused"],
  [Code.OUT_OF_RANGE, "invalid"],
]);

/** The failure of one item of a batch. */
export function errorToWire({ kind, message, reason, metadata }: GraftwayError): WireError {
  return { code: CODES[kind], message, reason, metadata: new Map(Object.entries(metadata)) };
}

export function errorFromWire({ code, message, reason, metadata }: WireError): GraftwayError {
  return new GraftwayError(KINDS.get(code) ?? "internal", message, {
    reason: reason || undefined,
    metadata: Object.fromEntries(metadata),
  });
}

/** The status that ends a failed call, with a google.rpc.ErrorInfo in its trailers. */
export function errorToStatus(error: GraftwayError): StatusObject {
  const code = CODES[error.kind];
  const message = shorten(error.message);
  const info = ErrorInfo.encode({ reason: error.reason, domain: DOMAIN, metadata: whatFits(error.metadata) });
  const details = [{ typeUrl: ERROR_INFO_TYPE, value: info.finish() }];

  const metadata = new Metadata();
  metadata.set(DETAILS_TRAILER, Buffer.from(Status.encode({ code, message, details }).finish()));
  return { code, details: message, metadata };
}

export function errorFromStatus(status: StatusObject): GraftwayError {
  const { reason = "", metadata = new Map<string, string>() } = errorInfoOf(status) ?? {};
  return errorFromWire({ code: status.code, message: status.details, reason, metadata });
}

/** Present if Graftway itself gave this status, and not the network or a proxy. */
export function errorInfoOf({ metadata }: StatusObject): ErrorInfo | undefined {
  const [trailer] = metadata.get(DETAILS_TRAILER);
  if (!Buffer.isBuffer(trailer)) return undefined;

  try {
    return Status.decode(trailer)
      .details.filter(({ typeUrl }) => typeUrl === ERROR_INFO_TYPE)
      .map(({ value }) => ErrorInfo.decode(value))
      .find(({ domain }) => domain === DOMAIN);
  } catch {
    // Unreadable details must not hide the code and message beside them.
    return undefined;
  }
}

/** Cuts out the middle: a message begins with its subject and ends with its advice. */
function shorten(message: string): string {
  const bytes = Buffer.from(message);
  if (bytes.length <= MAX_MESSAGE_BYTES) return bytes.toString();

  const half = MAX_MESSAGE_BYTES / 2;
  return `${bytes.subarray(0, half).toString()} … ${bytes.subarray(-half).toString()}`;
}

/** An entry is for programs, so it goes whole or not at all. */
function whatFits(metadata: Readonly<Record<string, string>>): Map<string, string> {
  const kept = new Map<string, string>();
  let room = MAX_METADATA_BYTES;
  for (const [name, value] of Object.entries(metadata)) {
    const size = Buffer.byteLength(name + value);
    if (size > room) continue;

    kept.set(name, value);
    room -= size;
  }
  return kept;
}
