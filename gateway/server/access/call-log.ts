import type { Logger } from "pino";
import { GraftwayError, hasKind, toError } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import type { ServedCall } from "./served-call.js";
import { TokenBucket } from "./token-bucket.js";

/** Anyone can cause a refusal, so only this many are logged, or a stranger could fill the disk. */
const MAX_REFUSALS_PER_SECOND = 100;
const QUOTA_REASONS = ["RATE_LIMIT", "STREAM_LIMIT"];

/** Logs writes, refusals and internal errors with their caller. Reads are logged only below the default level. */
export class CallLog {
  readonly #refusals = new TokenBucket();
  #unlogged = 0;

  constructor(
    private readonly log: Logger,
    private readonly clock: Clock,
  ) {}

  answered(call: ServedCall): void {
    if (call.wasRefused) this.log.warn(fieldsOf(call, "ok"), "A part of a write was refused.");
    else if (call.method.effect === "write") this.log.info(fieldsOf(call, "ok"), "A write was answered.");
    else if (this.log.isLevelEnabled("trace")) this.log.trace(fieldsOf(call, "ok"), "A read was answered.");
  }

  /** Returns what the client may be told. An unexpected error may hold secrets, so its message is replaced. */
  failed(call: ServedCall, thrown: unknown): GraftwayError {
    const error = toError(thrown);
    const { kind, reason, metadata } = error;
    let { message } = error;

    if (kind === "internal") {
      this.log.error({ ...fieldsOf(call, kind), err: thrown }, "A call failed.");
      if (!(thrown instanceof GraftwayError))
        message = `The gateway failed. Its log has the cause, under the request id ${call.requestId}.`;
    } else if (hasKind(error, "unauthenticated", "forbidden") || QUOTA_REASONS.includes(reason)) {
      this.#refused(call, error);
    } else if (call.method.effect === "write") {
      this.log.info({ ...fieldsOf(call, kind), reason }, "A write failed.");
    } else if (this.log.isLevelEnabled("debug")) {
      this.log.debug({ ...fieldsOf(call, kind), reason }, "A read failed.");
    }
    return new GraftwayError(kind, message, { reason, metadata: { requestId: call.requestId, ...metadata } });
  }

  #refused(call: ServedCall, { kind, reason, message }: GraftwayError): void {
    if (!this.#refusals.take(MAX_REFUSALS_PER_SECOND, this.clock.now())) {
      this.#unlogged++;
      return;
    }

    const unlogged = this.#unlogged || undefined;
    this.log.warn({ ...fieldsOf(call, kind), reason, unlogged }, `A call was refused. ${message}`);
    this.#unlogged = 0;
  }
}

function fieldsOf(call: ServedCall, outcome: string): object {
  return {
    requestId: call.requestId,
    method: call.method.name,
    caller: call.caller.name,
    peer: call.request.peer(),
    workspace: call.workspace.slice(0, 256),
    paths: call.paths && [...call.paths],
    outcome,
  };
}
