import { X509Certificate } from "node:crypto";
import { resolve } from "node:path";
import { createSecureContext, type SecureContextOptions } from "node:tls";
import type { Logger } from "pino";
import { GraftwayError, messageOf } from "../../../model/error.js";
import { ReloadingFiles } from "./reloading-files.js";
import type { TlsSettings } from "./settings.js";

type ClientCertificates = "ignored" | "optional" | "required";

export function clientCertificatesOf(settings: TlsSettings | undefined): ClientCertificates {
  if (settings?.clientCa === undefined) return "ignored";
  return settings.requireClientCert ? "required" : "optional";
}

/** The certificates that both ports serve with. New ones apply to new connections. */
export class Tls {
  readonly #listeners: ((context: SecureContextOptions) => void)[] = [];

  private constructor(
    readonly clientCertificates: ClientCertificates,
    private files: ReloadingFiles<SecureContextOptions>,
  ) {}

  static async load(settings: TlsSettings, directory: string): Promise<Tls> {
    const names = [settings.cert, settings.key, settings.clientCa].filter((name) => name !== undefined);
    const files = names.map((name) => resolve(directory, name));
    const pems = await ReloadingFiles.load({ key: "tls", files, make: parsePem });
    return new Tls(clientCertificatesOf(settings), pems);
  }

  get context(): SecureContextOptions {
    return this.files.value;
  }

  onChange(listener: (context: SecureContextOptions) => void): void {
    this.#listeners.push(listener);
  }

  /** Switches to the files of a new configuration. */
  switchTo(next: Tls): void {
    this.files = next.files;
    this.#announce();
  }

  async refresh(log: Logger): Promise<void> {
    if (await this.files.refresh(log)) this.#announce();
  }

  #announce(): void {
    for (const listener of this.#listeners) listener(this.context);
  }
}

/** An open port cannot turn TLS or client certificates on or off. Such an edit is refused, so that nobody relies on it. */
export function refuseOtherHandshake(running: Tls | undefined, next: Tls | undefined): void {
  if (running?.clientCertificates === next?.clientCertificates) return;

  const message = "Turning TLS or client certificates on or off takes a restart.";
  throw new GraftwayError("invalid", message, { reason: "CONFIGURATION" });
}

function parsePem([cert, key, ca]: readonly string[]): SecureContextOptions {
  const context = { cert, key, ca, minVersion: "TLSv1.2" } as const;
  try {
    // OpenSSL silently accepts an empty text, and authorities that are not certificates.
    for (const pem of ca === undefined ? [cert] : [cert, ca]) new X509Certificate(pem ?? "");
    if (!key) throw new Error("the key is empty");
    createSecureContext(context);
  } catch (cause) {
    throw new Error(`expected PEM certificates and their key, without a passphrase (${messageOf(cause)})`, {
      cause,
    });
  }
  return context;
}
