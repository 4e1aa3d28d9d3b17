import { Binary, type ByteRange, sliceBytes } from "../../../model/binary.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Properties } from "../../../model/value.js";
import type { BackgroundTask } from "../../base/background-task.js";
import { binariesIn, mapBinaries } from "../../base/payload.js";
import type { Reader, Transaction } from "../store/store.js";
import { type CollectionCounts, collectionTask } from "./collector.js";
import {
  CONTENTS,
  type Digest,
  Digester,
  MAX_INLINE_SIZE,
  PIECE_SIZE,
  putPieces,
  type StoredContent,
  UNUSED,
} from "./content.js";
import { download } from "./download.js";
import { HashingStream } from "./hashing-stream.js";
import { type BinariesOptions, uploadChunks, uploadPieces } from "./upload.js";

/**
 * Bytes by their SHA-256, each content stored once. `put` or `stage` them before a transaction, then `retain`
 * them in the one that stores their handle, and `release` them in the one that drops it.
 */
export class Binaries {
  readonly #collector: BackgroundTask<CollectionCounts | undefined>;
  readonly #staged = new WeakSet<Binary>();

  constructor(private readonly options: BinariesOptions) {
    this.#collector = collectionTask(options);
  }

  /** Stores bytes for at least the grace period. Never call it inside a transaction. */
  async put(bytes: AsyncIterable<Uint8Array>, signal?: AbortSignal): Promise<Binary> {
    const stream = new HashingStream(bytes, signal);
    try {
      const data = await stream.wholeIfWithin(PIECE_SIZE);
      if (!data) return this.#handleOn(await uploadChunks(this.options, stream));

      const digest = stream.digester.finish();
      if (data.length <= MAX_INLINE_SIZE) return this.#handleOn(digest, data);
      await uploadPieces(this.options, digest, data);
      return this.#handleOn(digest);
    } finally {
      await stream.close();
    }
  }

  /** Puts every upload among these properties, however deep, and returns them with handles instead. */
  stage(properties: Properties, signal?: AbortSignal): Promise<Properties> {
    return replaceBinaries(properties, (binary) => {
      const isUpload = binary.hasBytes && !this.#staged.has(binary);
      return isUpload ? this.put(binary.bytes(), signal) : Promise.resolve(binary);
    });
  }

  async *read(handle: Binary, range: ByteRange = { offset: 0 }): AsyncIterable<Uint8Array> {
    if (handle.data) yield sliceBytes(handle.data, range);
    else yield* await this.options.store.read((snapshot) => this.open(snapshot, handle, range));
  }

  /** Like `read`, but it finds the content through `reader`. The stream may outlive the reader. */
  async open(reader: Reader, handle: Binary, range: ByteRange): Promise<AsyncIterable<Uint8Array>> {
    if (handle.data) return this.read(handle, range);

    const content = await contentOf(reader, handle.sha256);
    if (!content) throw notStored("not-found", handle);
    return download(reader, this.options.store.blobs, content, range);
  }

  /** Counts one more use of stored or inline bytes. Returns what to keep: a small value whole, else a handle. */
  async retain(transaction: Transaction, binary: Binary): Promise<Binary> {
    const { data } = binary;
    const digest = data && new Digester().add(data).finish();
    if (data && data.length <= MAX_INLINE_SIZE) return new Binary({ ...digest, data });

    const stored = await contentOf(transaction, (digest ?? binary).sha256);
    const content = stored ?? (digest && { ...digest, references: 0 });
    if (!content) throw notStored("invalid", binary);

    if (!stored && data) putPieces(transaction, content.sha256, data);
    if (stored?.references === 0) transaction.delete(UNUSED, content.sha256);
    transaction.put(CONTENTS, content.sha256, { ...content, references: content.references + 1 });
    return new Binary(content);
  }

  /** Takes what `retain` returned. */
  async release(transaction: Transaction, binary: Binary): Promise<void> {
    const content = binary.data ? undefined : await contentOf(transaction, binary.sha256);
    if (!content || content.references === 0) return;

    transaction.put(CONTENTS, content.sha256, { ...content, references: content.references - 1 });
    if (content.references === 1) transaction.put(UNUSED, content.sha256, this.options.clock.now());
  }

  /** Retains every binary among these properties, however deep, and returns the properties to keep. */
  retainAll(transaction: Transaction, properties: Properties): Promise<Properties> {
    return replaceBinaries(properties, (binary) => this.retain(transaction, binary));
  }

  async releaseAll(transaction: Transaction, properties: Properties): Promise<void> {
    for (const binary of binariesIn(properties)) await this.release(transaction, binary);
  }

  /** Deletes what has been unused for the grace period. Undefined if another gateway is at it. */
  collect(): Promise<CollectionCounts | undefined> {
    return this.#collector.run();
  }

  /** Collects from time to time, until `close`. */
  start(): void {
    this.#collector.start();
  }

  close(): Promise<void> {
    return this.#collector.close();
  }

  #handleOn(digest: Digest, data?: Uint8Array): Binary {
    const handle: Binary = new Binary({ ...digest, data, open: () => this.read(handle) });
    this.#staged.add(handle);
    return handle;
  }
}

async function replaceBinaries(
  properties: Properties,
  replace: (binary: Binary) => Promise<Binary>,
): Promise<Properties> {
  const replacements: Binary[] = [];
  for (const binary of binariesIn(properties)) replacements.push(await replace(binary));
  if (replacements.length === 0) return properties;

  let next = 0;
  return mapBinaries(properties, (binary) => replacements[next++] ?? binary);
}

async function contentOf(reader: Reader, sha256 = ""): Promise<StoredContent | undefined> {
  return /^[\da-f]{64}$/.test(sha256) ? await reader.get(CONTENTS, sha256) : undefined;
}

function notStored(kind: "invalid" | "not-found", { sha256 }: Binary): GraftwayError {
  const which = sha256 === undefined ? "this binary" : `the binary with SHA-256 ${quote(sha256)}`;
  return new GraftwayError(
    kind,
    `The store does not hold the bytes of ${which}. Upload them, or copy the node.`,
  );
}
