import { setTimeout as sleep } from "node:timers/promises";
import { backOff } from "../../../model/async/back-off.js";
import { GraftwayError, messageOf } from "../../../model/error.js";
import { PluginChannel } from "./channel.js";
import { type Greeting, Plugin } from "./plugin.js";
import { type Command, PluginProcess } from "./process.js";

const RESTART_PAUSES = { first: 100, longest: 30_000 };
/** After a run this long, the pauses start again from the first. */
const STEADY_RUN = 10_000;
/** The least time that a restarted plugin gets to listen and open. */
const START_TIMEOUT = 60_000;

interface Run {
  readonly process: PluginProcess;
  readonly plugin: Plugin;
}

/** Keeps a plugin's command running. While it is not, calls fail at once. */
export class Supervisor {
  #state: Plugin | GraftwayError = new GraftwayError("unavailable", "The plugin is not running.");
  #supervising: Promise<void> | undefined;
  readonly #closing = new AbortController();

  constructor(
    private readonly command: Command,
    private readonly greeting: Greeting,
    private readonly hangTimeout: number,
  ) {}

  /** If the first run fails, so does this, and nothing is left running. */
  async start(signal: AbortSignal): Promise<void> {
    this.#supervising = this.#supervise(await this.#launch(signal));
  }

  get current(): Plugin {
    if (this.#state instanceof Plugin) return this.#state;
    throw this.#state;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#supervising;
  }

  async #launch(signal: AbortSignal): Promise<Run> {
    const process = new PluginProcess(this.command);
    const plugin = new Plugin(new PluginChannel(`unix:${process.socket}`, {}, "plugin"), this.greeting);
    try {
      await process.listening(signal);
      await plugin.open(signal);
    } catch (error) {
      plugin.close();
      await process.stop();
      throw error;
    }

    this.#state = plugin;
    return { process, plugin };
  }

  async #supervise(first: Run): Promise<void> {
    const { signal } = this.#closing;
    let failures = 0;
    let run: Run | undefined = first;

    while (run || !signal.aborted) {
      if (run) {
        const started = Date.now();
        await this.#attend(run);
        if (Date.now() - started >= STEADY_RUN) failures = 0;
      }
      run = await this.#relaunch(backOff(failures++, RESTART_PAUSES));
    }
  }

  async #relaunch(pause: number): Promise<Run | undefined> {
    const { signal } = this.#closing;
    const attempt = new AbortController();
    const timer = setTimeout(() => attempt.abort(), pause + Math.max(this.hangTimeout, START_TIMEOUT));
    try {
      await sleep(pause, undefined, { signal });
      return await this.#launch(AbortSignal.any([signal, attempt.signal]));
    } catch (error) {
      this.#markDown(attempt.signal.aborted ? "The plugin took too long to start." : messageOf(error));
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Resolves when the run is over: because it ended, hung, or is no longer wanted. */
  async #attend({ process, plugin }: Run): Promise<void> {
    const over = new AbortController();
    const hung = this.#untilHung(plugin, AbortSignal.any([over.signal, this.#closing.signal]));

    this.#markDown(`The plugin ${await Promise.race([process.ended, hung])}.`);
    over.abort();
    await process.stop();
    plugin.close();
  }

  /** Open may be repeated at no cost, so it serves as the sign of life. */
  async #untilHung(plugin: Plugin, signal: AbortSignal): Promise<string> {
    let answeredAt = performance.now();
    while (!signal.aborted && performance.now() - answeredAt < this.hangTimeout) {
      const ping = new AbortController();
      const giveUp = (): void => ping.abort();
      const timer = setTimeout(giveUp, this.hangTimeout / 2);
      signal.addEventListener("abort", giveUp);
      try {
        await sleep(this.hangTimeout / 8, undefined, { signal });
        await plugin.open(ping.signal);
        answeredAt = performance.now();
      } catch {
        // Only a run of failures counts.
      } finally {
        clearTimeout(timer);
        signal.removeEventListener("abort", giveUp);
      }
    }
    return `answered nothing for ${this.hangTimeout / 1000} s`;
  }

  #markDown(why: string): void {
    const isClosed = this.#closing.signal.aborted;
    this.#state = new GraftwayError(
      "unavailable",
      isClosed ? "The plugin was stopped." : `${why} It will be restarted.`,
    );
    if (!isClosed) this.command.log.warn(this.#state.message);
  }
}
