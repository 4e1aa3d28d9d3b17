import type { Logger } from "pino";
import { GraftwayError, toError } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import type { CallMetrics } from "../metrics/call-metrics.js";
import { repeat } from "../../base/repeat.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { Access } from "./access.js";
import { CallLog } from "./call-log.js";
import type { Identity } from "./identity.js";
import { Quotas, type Usage } from "./quotas.js";
import { type Arrival, type Operation, ServedCall } from "./served-call.js";

/** How often secret files are read again, and open streams are checked against them and the time. */
const REVIEW_PAUSE = 1000;

interface AdmissionParts {
  readonly access: Access;
  readonly calls: CallMetrics;
  readonly clock: Clock;
  readonly log: Logger;
}

/** Where every call of every transport comes in and every failure goes out: identity, quotas, log and metrics. */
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
    this.#stopReviewing = repeat(clock, REVIEW_PAUSE, async () => {
      this.#quotas.forgetIdle();
      await access.refresh();
      this.#reviewStreams();
    });
  }

  /** Runs `work` if the caller is let in. It fails only with a GraftwayError that is fit for the client. */
  async serve<T>(
    operation: Operation,
    arrival: Arrival,
    work: (call: ServedCall) => Awaitable<T>,
  ): Promise<T> {
    const { access, calls } = this.parts;
    const isStream = operation.span !== "single";
    const call = new ServedCall(operation, arrival);
    const meter = calls.of(operation.name);
    const start = meter.begin();

    let usage: Usage | undefined;
    try {
      const found = access.policy.identify(arrival);
      const identity = found instanceof Promise ? await found : found;
      call.caller = identity.caller;
      usage = this.#quotas.admit(identity.caller.name, isStream, access.limits);
      checkEntitled(identity, operation);
      if (isStream) this.#streams.set(call, identity);

      const working = work(call);
      const result = working instanceof Promise ? await working : working;
      call.markAnswered();
      meter.end(start, "ok");
      this.#log.answered(call);
      return result;
    } catch (thrown) {
      const error = this.#log.failed(call, thrown);
      meter.end(start, error.kind);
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
      if (call.operation.span === "endless")
        call.abort(new GraftwayError("unavailable", "The gateway is shutting down."));
    }
  }

  #reviewStreams(): void {
    for (const [call, identity] of this.#streams) {
      this.#review(call, identity).catch((error: unknown) => call.abort(toError(error)));
    }
  }

  /** A stream keeps the rights that it began with, so it must not outlast them. */
  async #review(call: ServedCall, { rights }: Identity): Promise<void> {
    const now = await this.parts.access.policy.identify(call.arrival);
    if (now.rights === rights) return;

    throw new GraftwayError("unavailable", `The access of ${call.caller.name} has changed. Call again.`, {
      reason: "ACCESS_CHANGED",
    });
  }
}

function checkEntitled({ caller, hasPaths, readsMetrics }: Identity, { effect }: Operation): void {
  if (effect === "metrics" ? readsMetrics : hasPaths) return;

  const lack = effect === "metrics" ? 'with "metrics: true"' : "that grants any path";
  throw new GraftwayError("forbidden", `${caller.name} has no role ${lack}.`);
}
