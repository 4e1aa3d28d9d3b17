import { ERROR_KINDS, GraftwayError, messageOf, redact, toError } from "../../model/error.js";
import type { Path } from "../../model/path.js";

/** The check of a large answer takes several turns of the event loop. */
type Check<Result> = (answer: unknown) => Result | Promise<Result>;

/** One call into a connector. Whatever goes wrong in it becomes an error that says whose fault it is. */
export class CallSite {
  constructor(
    private readonly label: string,
    private readonly method: string,
    private readonly signal?: AbortSignal,
    private readonly path?: Path,
  ) {}

  /** Calls the connector and checks its answer. */
  async ask<Result>(call: () => unknown, check: Check<Result>): Promise<Result> {
    let answer: unknown;
    try {
      answer = await call();
    } catch (error) {
      throw this.failure(error);
    }
    return this.checkedInTime(answer, check);
  }

  /** Checks each item as it arrives. Leaving the loop early closes the connector's stream. */
  async *stream<Item>(
    items: AsyncIterable<unknown> | Iterable<unknown>,
    check: Check<Item>,
  ): AsyncIterable<Item> {
    try {
      for await (const item of items) yield await this.checkedInTime(item, check);
    } catch (error) {
      throw this.failure(error);
    }
  }

  checked<Result>(answer: unknown, check: (answer: unknown) => Result): Result {
    try {
      return check(answer);
    } catch (error) {
      throw this.breach(error);
    }
  }

  /** What the host gets for something that the connector threw. */
  failure(error: unknown): GraftwayError {
    if (error instanceof GraftwayError && ERROR_KINDS.includes(error.kind)) return withoutSecrets(error);

    // Whatever a connector throws once it was told to stop says nothing about the source's health.
    if (this.signal?.aborted) return toError(this.signal.reason, "cancelled");

    const found = describeThrown(error);
    const safe = redact(found);
    // Loggers print causes, so one that holds a secret stays behind.
    const cause = safe === found ? error : undefined;
    return new GraftwayError("unavailable", `The ${this.label} failed in ${this.call}: ${safe}`, { cause });
  }

  private checkedInTime<Result>(answer: unknown, check: Check<Result>): Result | Promise<Result> {
    const result = this.checked(answer, check);
    if (!(result instanceof Promise)) return result;

    return result.catch((error: unknown) => {
      throw this.signal?.aborted ? toError(this.signal.reason, "cancelled") : this.breach(error);
    });
  }

  private breach(error: unknown): GraftwayError {
    const message = `The ${this.label} broke the connector contract in ${this.call}. ${messageOf(error)}`;
    return new GraftwayError("internal", redact(message), { reason: "CONNECTOR_FAULT" });
  }

  private get call(): string {
    return this.path ? `${this.method}(${this.path})` : this.method;
  }
}

function withoutSecrets(error: GraftwayError): GraftwayError {
  const safe = redact(error.message);
  if (safe === error.message) return error;
  return new GraftwayError(error.kind, safe, { reason: error.reason, metadata: error.metadata });
}

/** `fetch` and many drivers say only "failed", and keep the reason in the cause. */
function describeThrown(error: unknown): string {
  const message = textOfThrown(error);
  const cause = error instanceof Error && error.cause instanceof Error ? textOfThrown(error.cause) : "";
  return message.includes(cause) ? message : `${message} (${cause})`;
}

function textOfThrown(error: unknown): string {
  if (typeof error !== "object" || error === null) return String(error);
  if ("message" in error && typeof error.message === "string" && error.message) return error.message;
  if ("code" in error && typeof error.code === "string") return error.code;
  return "it gave no reason";
}
