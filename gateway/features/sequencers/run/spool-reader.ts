import { open } from "node:fs/promises";
import { StringDecoder } from "node:string_decoder";
import type { Properties } from "../../../../model/value.js";
import { decodeProperties } from "../../../../model/value-codec.js";
import type { SpooledNode } from "./job.js";

const CHUNK_BYTES = 2 ** 15;

/** A node of finished output. Its parent is the nearest node before it that is one level up. */
export interface DerivedNode {
  readonly depth: number;
  readonly name: string;
  readonly type: string;
  readonly properties: Properties;
}

/** Tells the reader of a spool how its writer is getting on. */
export class SpoolProgress {
  #isComplete = false;
  #failure: { readonly error: unknown } | undefined;
  #announce: (() => void) | undefined;
  #news: Promise<void> | undefined;

  /** The spool is complete once `writing` has resolved. */
  constructor(writing: Promise<unknown>) {
    void writing
      .then(
        () => (this.#isComplete = true),
        (error: unknown) => (this.#failure = { error }),
      )
      .then(() => this.grown());
  }

  grown(): void {
    this.#announce?.();
    this.#news = undefined;
  }

  /** Resolves once there is more to know. Undefined if the spool is complete. Throws the writer's failure. */
  news(): Promise<void> | undefined {
    if (this.#failure) throw this.#failure.error;
    if (this.#isComplete) return undefined;
    return (this.#news ??= new Promise((resolve) => (this.#announce = resolve)));
  }
}

/** In batches. With `progress`, it follows a spool that is still being written. */
export async function* readSpool(path: string, progress?: SpoolProgress): AsyncIterable<DerivedNode[]> {
  const file = await open(path);
  const [buffer, decoder] = [Buffer.allocUnsafe(CHUNK_BYTES), new StringDecoder()];
  let unfinished = "";

  try {
    while (true) {
      // Asked before the read, so that nothing which is written after it is missed.
      const news = progress?.news();
      const { bytesRead } = await file.read(buffer, 0, buffer.length);
      if (bytesRead === 0) {
        if (!news) return;
        await news;
        continue;
      }

      const lines = decoder.write(buffer.subarray(0, bytesRead)).split("\n");
      lines[0] = unfinished + (lines[0] ?? "");
      unfinished = lines.pop() ?? "";
      yield lines.map(nodeOf);
    }
  } finally {
    await file.close();
  }
}

function nodeOf(line: string): DerivedNode {
  const [depth, name, type, properties] = JSON.parse(line) as SpooledNode;
  return { depth, name, type, properties: decodeProperties(properties) };
}
