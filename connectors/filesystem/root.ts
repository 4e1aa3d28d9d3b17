import type { BigIntStats } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { GraftwayError, quote } from "../../model/error.js";
import { realPathOf, statOf } from "./disk.js";
import { codeOf } from "./errors.js";
import { decodeName, fromText } from "./names.js";
import type { FilesystemOptions } from "./options.js";

/** The folder that a source shows. When it is missing or unmounted the source is down, not empty. */
export class Root {
  /** Where the root was at the last check, with no link in it. */
  real = "";

  readonly #options: FilesystemOptions;
  readonly #configured: string;
  #lastSeen = "";
  #wasMounted = false;

  constructor(options: FilesystemOptions, directory: string) {
    this.#options = options;
    this.#configured = fromText(resolve(directory, options.root));
  }

  /** Finds the root again, or throws `unavailable`. */
  async check(): Promise<BigIntStats> {
    try {
      const real = await realPathOf(this.#configured);
      const stats = await statOf(real);
      if (!stats.isDirectory()) throw this.#unavailable("is not a folder");

      const seen = `${stats.dev}-${stats.ino}`;
      if (seen !== this.#lastSeen) await this.#checkMount(real, stats);

      this.#lastSeen = seen;
      this.real = real;
      return stats;
    } catch (error) {
      if (error instanceof GraftwayError) throw error;

      const code = codeOf(error);
      throw this.#unavailable(code === "ENOENT" ? "does not exist" : `cannot be reached (${code})`, error);
    }
  }

  /** Unmounting leaves an empty folder behind, which must not pass for the data. */
  async #checkMount(real: string, stats: BigIntStats): Promise<void> {
    const parent = await statOf(dirname(real));
    const isMounted = parent.dev !== stats.dev || (await isListed("/proc/self/mounts", real));

    if (!isMounted && real !== dirname(real)) {
      const isExpected =
        this.#options.mountPoint ?? (this.#wasMounted || (await isListed("/etc/fstab", real)));
      if (isExpected) throw this.#unavailable("has no file system mounted on it");
    }
    this.#wasMounted = isMounted;
  }

  #unavailable(fault: string, cause?: unknown): GraftwayError {
    const message = `The root ${quote(this.#options.root)} ${fault}. Restore it, or correct the source's options.`;
    return new GraftwayError("unavailable", message, { cause });
  }
}

/** Whether a table of mounts, on a system that has it, names this folder. */
async function isListed(table: string, folder: string): Promise<boolean> {
  const text = await readFile(table, "latin1").catch(() => "");

  return text.split("\n").some((line) => {
    const [device = "", mountPoint = ""] = line.trim().split(/\s+/);
    const raw = mountPoint.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number(`0o${octal}`)));
    return !device.startsWith("#") && decodeName(raw).replace(/\/$/, "") === folder;
  });
}
