import { z } from "zod";
import { GraftwayError } from "../../../model/error.js";
import { type Properties, sameValue } from "../../../model/value.js";
import { CallSite } from "../call-site.js";
import { checkConnector } from "../check.js";
import type { CheckedConnector } from "../checked-connector.js";
import type { ConnectorDefinition, ConnectorLog } from "../define.js";
import { type Capability, NOT_OPEN } from "./protocol.js";

interface Settings {
  readonly options: unknown;
  readonly directory: string;
  readonly log: ConnectorLog;
}

/** The one source of a plugin's process. The first Open makes it, and every gateway shares it. */
export class ServedSource {
  #opening: { readonly given: Properties; readonly result: Promise<CheckedConnector> } | undefined;
  #connector: CheckedConnector | undefined;
  readonly #closing = new AbortController();

  constructor(
    readonly definition: ConnectorDefinition,
    private readonly settings: Settings,
  ) {}

  async open(source: string, given: Properties, hidden: readonly string[]): Promise<CheckedConnector> {
    if (this.settings.options !== undefined && Object.keys(given).length > 0) {
      const advice = "Take them out of the gateway's configuration.";
      throw new GraftwayError("invalid", `The ${this.#label} has its own options. ${advice}`);
    }

    const opening = (this.#opening ??= { given, result: this.#open(source, given, hidden) });
    const connector = await opening.result.catch((error: unknown) => {
      if (this.#opening === opening) this.#opening = undefined;
      throw error;
    });
    if (sameValue(opening.given, given)) return connector;

    const advice = "A process serves one source: restart it, or run another.";
    throw new GraftwayError("refused", `The ${this.#label} is open with other options. ${advice}`);
  }

  get connector(): CheckedConnector {
    if (this.#connector) return this.#connector;
    throw new GraftwayError("unavailable", `The ${this.#label} is not open yet.`, { reason: NOT_OPEN });
  }

  method<Name extends Capability>(name: Name): NonNullable<CheckedConnector[Name]> {
    const method = this.connector[name];
    if (method) return method;
    throw new GraftwayError("refused", `The ${this.#label} has no ${name}.`);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const opening = this.#opening;
    this.#opening = undefined;

    const connector = await opening?.result.catch(() => undefined);
    await connector?.close?.();
  }

  get #label(): string {
    return `plugin ${this.definition.name}`;
  }

  async #open(source: string, given: Properties, hidden: readonly string[]): Promise<CheckedConnector> {
    const { options = given, directory, log } = this.settings;
    const checked = await (this.definition.options ?? z.strictObject({})).safeParseAsync(options);
    if (!checked.success) {
      const faults = z.prettifyError(checked.error);
      throw new GraftwayError("invalid", `The options of the ${this.#label} are wrong:\n${faults}`);
    }

    const { signal } = this.#closing;
    try {
      const context = { source, directory, hiddenPaths: () => hidden, log, signal };
      const opened = await this.definition.open(checked.data, context);
      return (this.#connector = checkConnector(opened, this.#label));
    } catch (error) {
      throw new CallSite(this.#label, "open", signal).failure(error);
    }
  }
}
