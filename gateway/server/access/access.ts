import type { Logger } from "pino";
import type { Clock } from "../../base/clock.js";
import { type Addresses, checkExposure, type ExposureConfig } from "./exposure.js";
import { Policy, type PolicyConfig } from "./policy.js";
import type { LimitSettings } from "./settings.js";
import { refuseOtherHandshake, Tls } from "./tls.js";

export interface AccessConfig extends PolicyConfig, ExposureConfig, Addresses {
  readonly allowedHosts: readonly string[];
  readonly limits: LimitSettings;
}

/** The settings in force that say who is served and how much, with the files that they name. */
export class Access {
  readonly #listeners: (() => void)[] = [];

  private constructor(
    public config: AccessConfig,
    public policy: Policy,
    readonly tls: Tls | undefined,
    private readonly start: { readonly config: AccessConfig; readonly clock: Clock; readonly log: Logger },
  ) {}

  /** Call it before anything else is opened: it refuses an unsafe address. */
  static async open(config: AccessConfig, clock: Clock, log: Logger): Promise<Access> {
    checkExposure(config, config, log);
    const tls = config.tls && (await Tls.load(config.tls, config.directory));
    return new Access(config, await Policy.load(config, clock, log), tls, { config, clock, log });
  }

  get limits(): LimitSettings {
    return this.config.limits;
  }

  /** Told when a new configuration has come into force. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  async prepare(config: AccessConfig): Promise<() => void> {
    if (config === this.config) return () => undefined;

    // The addresses are those of the start, whatever the new configuration says.
    const { config: started, clock, log } = this.start;
    checkExposure(started, config, log);
    const tls = config.tls && (await Tls.load(config.tls, config.directory));
    refuseOtherHandshake(this.tls, tls);
    const policy = await Policy.load(config, clock, log, this.policy);

    return () => {
      if (config.limits.messageSize !== started.limits.messageSize)
        log.warn("A change to limits.messageSize takes effect at the next start.");
      [this.config, this.policy] = [config, policy];
      if (tls) this.tls?.takeFrom(tls);
      for (const listener of this.#listeners) listener();
    };
  }

  /** Takes up changes to the files of tokens, keys and certificates. */
  async refresh(): Promise<void> {
    await Promise.all([this.policy.refresh(this.start.log), this.tls?.refresh(this.start.log)]);
  }
}
