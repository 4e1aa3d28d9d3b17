import type { z } from "zod";
import type { PropertiesInput } from "../../model/value-input.js";
import type { Awaitable } from "./connector.js";
import { CONTRACT_VERSION } from "./define.js";

/**
 * Turns one file into nodes. It runs in a process of its own, under the rule's limits on time and memory,
 * so it may block, and it needs no cleanup. What it throws is recorded as the file's failure.
 */
export interface SequencerDefinition<Options = unknown> {
  readonly name: string;
  readonly contractVersion: number;
  /** Change it when the output changes: every file is then sequenced again. */
  readonly version?: string;
  /** A zod schema for the rule's `options`, which gives plain data. Without one, the sequencer takes none. */
  readonly options?: z.ZodType<Options>;
  sequence(file: InputFile, options: Options): Awaitable<Output>;
}

export interface InputFile {
  /** The file's name in the tree, such as `prices.csv`. */
  readonly name: string;
  readonly size: number;
  /** A private copy on disk, for libraries that seek. It is gone once the output has been read. */
  readonly localPath: string;
  /** How many bytes the rule lets an archive unpack to. */
  readonly maxUnpackedSize: number;

  bytes(): Promise<Buffer>;
  /** The bytes from the start. It can be called again. */
  stream(): AsyncIterable<Uint8Array>;
  /** The text, in the encoding given or else the one that the file shows. */
  text(encoding?: string): Promise<string>;
  /** Tells the user of a doubt that does not stop the work. It is kept with the output. */
  warn(message: string): void;
}

/** A node to create. The one that `sequence` returns stands for the file itself. */
export interface Output {
  /** Default: `nt:unstructured`. */
  readonly type?: string;
  readonly properties?: PropertiesInput;
  /** Read once and in order, so a generator keeps memory flat. */
  readonly children?: Iterable<OutputChild> | AsyncIterable<OutputChild>;
}

export interface OutputChild extends Output {
  /** Any text: what a name cannot hold is escaped (`/` as `%2F`), and a repeat becomes a same-name sibling. */
  readonly name: string;
}

/** Makes a plugin: export the result as the module's default. */
export function defineSequencer<Options = Record<string, never>>(
  definition: Omit<SequencerDefinition<Options>, "contractVersion">,
): SequencerDefinition<Options> {
  return { ...definition, contractVersion: CONTRACT_VERSION };
}
