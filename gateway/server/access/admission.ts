import type { Logger } from "pino";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { GraftwayError, toError } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import { repeat } from "../../base/repeat.js";
import type { CallMetrics } from "../metrics/call-metrics.js";
import type { AccessControl } from "./access-control.js";
import { CallLog } from "./call-log.js";
import type { Identity } from "./identity.js";
import { type CallerUsage, Quotas } from "./quotas.js";
import { type IncomingRequest, type MethodInfo, ServedCall } from "./served-call.js";

/** How often secret files are read again, and the credentials of open streams are verified again. */
const REVIEW_INTERVAL = 1000;

interface AdmissionParts {
  readonly access: AccessControl;
  readonly calls: CallMetrics;
  readonly clock: Clock;
  readonly log: Logger;
}

/** Admission control. Every call of either transport runs in `serve`, which authenticates, limits, logs and counts it. */
export class Admission {
  readonly #streams = new Map<ServedCall, Identity>();
  readonly #quotas: Quotas;
  readonly #log: CallLog;
  readonly #stopReviewing: () => void;

  constructor(private readonly parts: AdmissionParts) {
    const { access, clock, log } = parts;
    this.#quotas = new Quotas(clock);
    this.#log = new CallLog(log, clock);

    access.onChange(() => this.#reviewStreams());
    this.#stopReviewing = repeat(clock, REVIEW_INTERVAL, async () => {
      this.#quotas.forgetIdle();
      await access.refresh();
      this.#reviewStreams();
    });
  }

  /** Runs `work` if the caller is admitted. It throws only a GraftwayError that the client may see. */
  async serve<T>(
    method: MethodInfo,
    request: IncomingRequest,
    work: (call: ServedCall) => Awaitable<T>,
  ): Promise<T> {
    const { access, calls } = this.parts;
    const isStream = method.kind !== "unary";
    const call = new ServedCall(method, request);
    const stats = calls.of(method.name);
    const start = stats.begin();

    let usage: CallerUsage | undefined;
    try {
      const found = access.authenticator.identify(request);
      const identity = found instanceof Promise ? await found : found;
      call.caller = identity.caller;
      usage = this.#quotas.admit(identity.caller.name, isStream, access.limits);
      requireRole(identity, method);
      if (isStream) this.#streams.set(call, identity);

      const working = work(call);
      const result = working instanceof Promise ? await working : working;
      call.markAnswered();
      stats.end(start, "ok");
      this.#log.answered(call);
      return result;
    } catch (thrown) {
      const error = this.#log.failed(call, thrown);
      stats.end(start, error.kind);
      throw error;
    } finally {
      if (usage && isStream) {
        usage.streams--;
        this.#streams.delete(call);
      }
    }
  }

  /** Ends the endless streams. Other calls go on. */
  close(): void {
    this.#stopReviewing();
    for (const call of this.#streams.keys()) {
      if (call.method.kind === "endless")
        call.abort(new GraftwayError("unavailable", "The gateway is shutting down."));
    }
  }

  #reviewStreams(): void {
    for (const [call, identity] of this.#streams) {
      this.#review(call, identity).catch((error: unknown) => call.abort(toError(error)));
    }
  }

  /** A stream keeps the rights that it began with, so it must end when they change. */
  async #review(call: ServedCall, { rights }: Identity): Promise<void> {
    const now = await this.parts.access.authenticator.identify(call.request);
    if (now.rights === rights) return;

    throw new GraftwayError("unavailable", `The access of ${call.caller.name} has changed. Call again.`, {
      reason: "ACCESS_CHANGED",
    });
  }
}

function requireRole({ caller, hasPaths, readsMetrics }: Identity, { effect }: MethodInfo): void {
  if (effect === "metrics" ? readsMetrics : hasPaths) return;

  const lack = effect === "metrics" ? 'with "metrics: true"' : "that grants any path";
  throw new GraftwayError("forbidden", `${caller.name} has no role ${lack}.`);
}
