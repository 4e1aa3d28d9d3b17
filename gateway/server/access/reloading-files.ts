import { readFile, stat } from "node:fs/promises";
import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { GraftwayError, messageOf } from "../../../model/error.js";
import { decodeText } from "../../../model/text/decode.js";

export const MAX_SECRET_BYTES = 2 ** 20;

interface ReloadingFilesOptions<T> {
  /** The configuration's key, for messages. */
  readonly key: string;
  readonly files: readonly string[];
  /** What it throws must not quote the texts. */
  readonly make: (texts: readonly string[]) => T;
  /** The value while the files are unusable. Without one, the last good value stays. */
  readonly fallback?: T;
}

/** A value made from small files, such as mounted secrets, that are replaced while the gateway runs. */
export class ReloadingFiles<T> {
  #fault: string | undefined;

  private constructor(
    private readonly options: ReloadingFilesOptions<T>,
    private texts: readonly string[],
    public value: T,
  ) {}

  static async load<T>(options: ReloadingFilesOptions<T>): Promise<ReloadingFiles<T>> {
    try {
      const texts = await Promise.all(options.files.map(readText));
      return new ReloadingFiles(options, texts, options.make(texts));
    } catch (error) {
      throw new GraftwayError("invalid", faultOf(options, error), { reason: "CONFIGURATION" });
    }
  }

  /** Reads the files again, and says whether the value has changed. */
  async refresh(log: Logger): Promise<boolean> {
    const { key, files, make, fallback } = this.options;
    const before = this.value;
    try {
      const texts = await Promise.all(files.map(readText));
      if (this.#fault === undefined && isDeepStrictEqual(texts, this.texts)) return false;

      this.value = make(texts);
      [this.texts, this.#fault] = [texts, undefined];
      log.info(`Reloaded ${key}.`);
    } catch (error) {
      const fault = faultOf(this.options, error);
      const meanwhile =
        fallback === undefined ? "What it held before stays in force." : "It counts as empty.";
      if (fault !== this.#fault) log.warn(`${fault} ${meanwhile}`);
      [this.value, this.#fault] = [fallback ?? before, fault];
    }
    return this.value !== before;
  }
}

function faultOf({ key, files }: ReloadingFilesOptions<unknown>, error: unknown): string {
  return `Cannot use ${key} (${files.join(", ")}): ${messageOf(error).replace(/\.$/, "")}.`;
}

async function readText(file: string): Promise<string> {
  const stats = await stat(file);
  if (!stats.isFile() || stats.size > MAX_SECRET_BYTES) throw new Error("expected a file of up to 1 MB");

  const { text } = await decodeText(await readFile(file), { fileName: file });
  return text.replace(/\r\n?/g, "\n");
}
