import { GraftwayError, messageOf } from "../../../model/error.js";
import { toProperties } from "../../../model/value-input.js";
import { propertiesToWire } from "../../../proto/convert/value.js";
import * as wire from "../../../proto/gen/graftway/v1/connector_service.js";
import { CONTRACT_VERSION } from "../../sdk/define.js";
import { NOT_OPEN } from "../../sdk/serve/protocol.js";
import type { Exchange, Method, PluginChannel } from "./channel.js";

/** What a plugin is told when it is opened. */
export interface Greeting {
  readonly source: string;
  readonly options: Record<string, unknown>;
  /** Only for a plugin that the gateway starts: one that is dialled may run on another machine. */
  readonly hiddenPaths?: readonly string[];
}

/** A plugin at one address. If it was restarted there, it is opened again on the way. */
export class Plugin {
  constructor(
    private readonly channel: PluginChannel,
    private readonly greeting: Greeting,
  ) {}

  async open(signal: AbortSignal): Promise<wire.OpenResponse> {
    const { source, options, hiddenPaths = [] } = this.greeting;
    const request = {
      contractVersion: CONTRACT_VERSION,
      source,
      options: propertiesToWire(toProperties(options)),
      hiddenPaths: [...hiddenPaths],
    };
    const reply = await this.channel.call(wire.ConnectorServiceService.open, request, signal);
    if (reply.contractVersion >= 1 && reply.contractVersion <= CONTRACT_VERSION) return reply;

    throw new GraftwayError(
      "refused",
      `The ${this.channel.label} keeps version ${reply.contractVersion} of the connector contract, and this ` +
        `gateway version ${CONTRACT_VERSION}. Upgrade the older of the two.`,
    );
  }

  call<Request, Reply>(
    method: Method<Request, Reply>,
    request: Request,
    signal: AbortSignal,
  ): Promise<Reply> {
    return this.#opened(signal, () => this.channel.call(method, request, signal));
  }

  /** Starts a streamed call, and waits for its first reply. */
  exchange<Request, Reply>(
    method: Method<Request, Reply>,
    request: Request,
    signal: AbortSignal,
  ): Promise<[Exchange<Request, Reply>, Reply | undefined]> {
    return this.#opened(signal, async () => {
      const exchange = await this.channel.exchange(method, request, signal);
      return [exchange, await exchange.receive()];
    });
  }

  /** Converts an answer. What is wrong with it is the plugin's fault, not that of the client who asked. */
  decoded<Result>(convert: () => Result): Result {
    try {
      return convert();
    } catch (error) {
      throw this.fault(messageOf(error));
    }
  }

  fault(what: string): GraftwayError {
    const message = `The ${this.channel.label} broke the connector contract. ${what}`;
    return new GraftwayError("internal", message, { reason: "CONNECTOR_FAULT" });
  }

  close(): void {
    this.channel.close();
  }

  async #opened<Result>(signal: AbortSignal, attempt: () => Promise<Result>): Promise<Result> {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof GraftwayError) || error.reason !== NOT_OPEN) throw error;
    }

    await this.open(signal).catch((error: unknown) => {
      throw signal.aborted ? error : new GraftwayError("unavailable", messageOf(error));
    });
    return attempt();
  }
}
