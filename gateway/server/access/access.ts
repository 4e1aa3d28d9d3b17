import type { Logger } from "pino";
import type { Clock } from "../../base/clock.js";
import { checkExposure } from "./exposure.js";
import { Authenticator } from "./authenticator.js";
import type { AccessConfig, LimitSettings } from "./settings.js";
import { refuseOtherHandshake, Tls } from "./tls.js";

/** Holds the current settings for authentication, TLS and limits, and what was loaded from the files that they name. */
export class Access {
  readonly #listeners: (() => void)[] = [];

  private constructor(
    public config: AccessConfig,
    public authenticator: Authenticator,
    readonly tls: Tls | undefined,
    private readonly start: { readonly config: AccessConfig; readonly clock: Clock; readonly log: Logger },
  ) {}

  /** Call it before anything else is opened: it refuses an unsafe address. */
  static async open(config: AccessConfig, clock: Clock, log: Logger): Promise<Access> {
    checkExposure(config, config, log);
    const tls = config.tls && (await Tls.load(config.tls, config.directory));
    return new Access(config, await Authenticator.load(config, clock, log), tls, { config, clock, log });
  }

  get limits(): LimitSettings {
    return this.config.limits;
  }

  /** The listener is called after each new configuration has taken effect. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  async prepare(config: AccessConfig): Promise<() => void> {
    if (config === this.config) return () => undefined;

    // The ports stay where they were opened, so the check uses the addresses from the start.
    const { config: started, clock, log } = this.start;
    checkExposure(started, config, log);
    const tls = config.tls && (await Tls.load(config.tls, config.directory));
    refuseOtherHandshake(this.tls, tls);
    const authenticator = await Authenticator.load(config, clock, log, this.authenticator);

    return () => {
      if (config.limits.messageSize !== started.limits.messageSize)
        log.warn("A change to limits.messageSize takes effect at the next start.");
      [this.config, this.authenticator] = [config, authenticator];
      if (tls) this.tls?.switchTo(tls);
      for (const listener of this.#listeners) listener();
    };
  }

  /** Reloads the files of tokens, keys and certificates. */
  async refresh(): Promise<void> {
    await Promise.all([this.authenticator.refresh(this.start.log), this.tls?.refresh(this.start.log)]);
  }
}
