import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import type { CheckedConnector } from "../../../connectors/sdk/checked-connector.js";
import { backOff } from "../../../model/async/back-off.js";
import { GraftwayError, hasKind, messageOf, redact, toError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import { Deadline } from "./deadline.js";
import type { SourceConfig } from "./settings.js";

/** However long its calls may take, a source must not keep the gateway from stopping or reloading. */
const MAX_CLOSE_TIME = 10_000;

export type SourceSettings = Pick<
  SourceConfig,
  "connector" | "queryable" | "watch" | "timeout" | "maxCalls" | "cache"
>;

interface SourceParts {
  /** Unique among open sources: the name, or for an own tree its workspace too. */
  readonly id: string;
  readonly name: string;
  readonly settings: SourceSettings;
  readonly open: (signal: AbortSignal) => Promise<CheckedConnector>;
  readonly clock: Clock;
  readonly log: Logger;
}

type ConnectorCall<T> = (connector: CheckedConnector, signal: AbortSignal, deadline: Deadline) => Promise<T>;

/**
 * A connector, kept open. Every call to it passes here and gets its timeout. A failed call makes the source
 * probe its root; while that fails too, the source is down and calls fail at once.
 */
export class Source {
  readonly id: string;
  readonly name: string;
  settings: SourceSettings;
  /** Resolves when the first attempt to open has ended, however it did. */
  readonly firstTry: Promise<void>;
  /** Resolves when the connector has opened, which may be never. */
  readonly opened: Promise<void>;

  #markOpened: (() => void) | undefined;
  #connector: CheckedConnector | undefined;
  #failure: GraftwayError | undefined;
  #opening: Promise<void> | undefined;
  #probing = false;
  #cancelProbe: (() => void) | undefined;
  #calls = 0;
  readonly #closing = new AbortController();

  constructor(private readonly parts: SourceParts) {
    this.id = parts.id;
    this.name = parts.name;
    this.settings = parts.settings;
    setMaxListeners(0, this.closing);
    this.opened = new Promise((resolve) => (this.#markOpened = resolve));
    this.#probe();
    this.firstTry = Promise.resolve(this.#opening).catch(() => undefined);
  }

  /** The connector, once it has opened: for looking at its capabilities, not for calling. */
  get capabilities(): CheckedConnector | undefined {
    return this.#connector;
  }

  get state(): "connecting" | "up" | "down" {
    if (this.#failure) return "down";
    return this.#connector ? "up" : "connecting";
  }

  /** Calls in flight. */
  get calls(): number {
    return this.#calls;
  }

  get failure(): GraftwayError | undefined {
    return this.#failure;
  }

  /** Aborts when the source is closed. */
  get closing(): AbortSignal {
    return this.#closing.signal;
  }

  /** Makes one call. Pass the connector the signal that `work` is given. */
  async call<T>(signal: AbortSignal | undefined, work: ConnectorCall<T>): Promise<T> {
    const deadline = this.#deadline(signal);
    try {
      return await this.#step(deadline, work);
    } finally {
      deadline.end();
    }
  }

  /** Makes a call that gives a stream. The timeout applies to each item, never to the reader's pauses. */
  async *stream<T>(signal: AbortSignal, open: ConnectorCall<AsyncIterable<T>>): AsyncGenerator<T> {
    const deadline = this.#deadline(signal);
    let items: AsyncIterator<T> | undefined;
    try {
      const opened = (await this.#step(deadline, open))[Symbol.asyncIterator]();
      items = opened;
      while (true) {
        const next = await this.#step(deadline, () => opened.next());
        if (next.done) break;
        yield next.value;
      }
      items = undefined;
    } finally {
      deadline.end();
      if (items) {
        deadline.abort(new GraftwayError("cancelled", "The stream's reader has gone."));
        // Not awaited: a connector that hangs would hold up the caller too.
        items.return?.().catch(() => undefined);
      }
    }
  }

  async close(): Promise<void> {
    this.#closing.abort(new GraftwayError("unavailable", `The source "${this.name}" was closed.`));
    this.#cancelProbe?.();
    if (this.#connector) await this.#dispose(this.#connector);
  }

  #deadline(signal: AbortSignal | undefined): Deadline {
    return new Deadline(this.parts.clock, this.name, this.settings.timeout, signal);
  }

  async #step<T>(deadline: Deadline, work: ConnectorCall<T>): Promise<T> {
    if (this.#calls >= this.settings.maxCalls) {
      const message = `The source "${this.name}" has ${this.#calls} calls in flight (its maxCalls). Try again shortly.`;
      throw new GraftwayError("exhausted", message);
    }

    this.#calls++;
    try {
      return await deadline.wait(async () => {
        if (this.state === "connecting") await this.#opening;
        this.closing.throwIfAborted();
        if (this.#failure) throw this.#failure;
        if (!this.#connector)
          throw new GraftwayError("unavailable", `The source "${this.name}" is not open.`);
        return work(this.#connector, deadline.signal, deadline);
      });
    } catch (error) {
      if (!hasKind(error, "unavailable")) throw error;
      this.#probe();
      throw this.#named(toError(error));
    } finally {
      this.#calls--;
    }
  }

  /** A connector's own message may not say which source it is about. */
  #named(error: GraftwayError): GraftwayError {
    const { kind, message, reason, metadata } = error;
    if (message.includes(`"${this.name}"`)) return error;
    return new GraftwayError(kind, `The source "${this.name}" failed: ${message}`, { reason, metadata });
  }

  #probe(): void {
    if (this.#probing || this.closing.aborted) return;
    this.#probing = true;
    void this.#probeUntilUp(0);
  }

  async #probeUntilUp(failures: number): Promise<void> {
    const deadline = this.#deadline(this.closing);
    try {
      await (this.#opening = this.#open(deadline));
      await deadline.wait(async () => this.#connector?.get(Path.root, deadline.signal));

      if (this.#failure) this.parts.log.info("The source is up again.");
      this.#failure = undefined;
      this.#probing = false;
      this.#markOpened?.();
    } catch (error) {
      if (this.closing.aborted) return;
      this.#markDown(error);
      this.#cancelProbe = this.parts.clock.after(
        backOff(failures),
        () => void this.#probeUntilUp(failures + 1),
      );
    } finally {
      deadline.end();
    }
  }

  async #open(deadline: Deadline): Promise<void> {
    if (this.#connector) return;

    const open = async (): Promise<void> => {
      const connector = await this.parts.open(deadline.signal);
      if (deadline.signal.aborted) return this.#dispose(connector);

      this.#connector = connector;
      if (!this.#failure) this.#markOpened?.();
    };
    await deadline.wait(open).catch((error: unknown) => {
      throw this.closing.aborted ? toError(this.closing.reason) : this.#markDown(error);
    });
  }

  #markDown(error: unknown): GraftwayError {
    if (this.#failure && error === this.#failure) return this.#failure;

    const subject = `The source "${this.name}"`;
    const cause = redact(messageOf(error)).replace(subject, "it");
    const message = `${subject} is down, and will be tried again: ${cause}`;
    if (!this.#failure) this.parts.log.warn(message);
    this.#failure = new GraftwayError("unavailable", message, {
      reason: "SOURCE_DOWN",
      metadata: { source: this.name },
    });
    return this.#failure;
  }

  async #dispose(connector: CheckedConnector): Promise<void> {
    try {
      const timeout = Math.min(this.settings.timeout, MAX_CLOSE_TIME);
      await new Deadline(this.parts.clock, this.name, timeout, undefined).wait(async () =>
        connector.close?.(),
      );
    } catch (error) {
      this.parts.log.warn(`The source did not close cleanly: ${redact(messageOf(error))}`);
    }
  }
}
