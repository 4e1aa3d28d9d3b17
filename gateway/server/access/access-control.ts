import { Authenticator, type AuthenticatorParts } from "./authenticator.js";
import { checkExposure } from "./exposure.js";
import type { AccessConfig, LimitSettings } from "./settings.js";
import { refuseOtherHandshake, Tls } from "./tls.js";

/** Holds the current settings for authentication, TLS and limits, and what was loaded from the files that they name. */
export class AccessControl {
  readonly #listeners: (() => void)[] = [];

  private constructor(
    public config: AccessConfig,
    public authenticator: Authenticator,
    readonly tls: Tls | undefined,
    private readonly firstConfig: AccessConfig,
    private readonly parts: AuthenticatorParts,
  ) {}

  /** Call it before anything else is opened: it refuses an unsafe address. */
  static async open(config: AccessConfig, parts: AuthenticatorParts): Promise<AccessControl> {
    checkExposure(config, config, parts.log);
    const tls = config.tls && (await Tls.load(config.tls, config.directory));
    return new AccessControl(config, await Authenticator.load(config, parts), tls, config, parts);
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
    const { log } = this.parts;
    checkExposure(this.firstConfig, config, log);
    const tls = config.tls && (await Tls.load(config.tls, config.directory));
    refuseOtherHandshake(this.tls, tls);
    const authenticator = await Authenticator.load(config, this.parts, this.authenticator);

    return () => {
      if (config.limits.messageSize !== this.firstConfig.limits.messageSize)
        log.warn("A change to limits.messageSize takes effect at the next start.");
      [this.config, this.authenticator] = [config, authenticator];
      if (tls) this.tls?.switchTo(tls);
      for (const listener of this.#listeners) listener();
    };
  }

  /** Reloads the files of tokens, keys and certificates. */
  async refresh(): Promise<void> {
    await Promise.all([this.authenticator.refresh(this.parts.log), this.tls?.refresh(this.parts.log)]);
  }
}
