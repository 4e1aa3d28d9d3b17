import { Binary, type ByteRange, sliceBytes } from "../../../model/binary.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { MIME_TYPE, type Node } from "../../../model/node.js";
import { type Properties, propertyOf } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import { mapBinaries } from "../../base/payload.js";
import { type BinaryVersion, MAX_CACHED_BINARY } from "../../sources/cache/small-binaries.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import { type Located, notFound } from "./lookup.js";
import type { Place } from "./mount-table.js";

/** The bytes of a property, and what is known of them. */
export interface PropertyContent {
  readonly node: Node;
  /** Of the whole property, whatever the range. It is 0 where the source does not know it. */
  readonly size: number;
  readonly isSizeKnown: boolean;
  readonly mimeType: string | undefined;
  /** Nothing is opened until this is iterated. */
  readonly bytes: AsyncIterable<Uint8Array> | readonly [Uint8Array];
}

/** A string is read as UTF-8. That is how a client gets a string that is too large to be sent with its node. */
export function contentOf(
  call: Call,
  place: Place,
  node: Node,
  property: string,
  range: ByteRange,
): PropertyContent {
  const value = propertyOf(node.properties, property);
  const what = (): string => `${quote(property)} of ${quote(node.path.toString())}`;
  if (value === undefined) {
    throw new GraftwayError(
      "refused",
      `There are no bytes to read: there is no property ${what()}, a ${node.primaryType}.`,
      {
        reason: "NO_SUCH_PROPERTY",
      },
    );
  }

  const binary = typeof value === "string" ? new Binary({ data: Buffer.from(value) }) : value;
  if (!(binary instanceof Binary))
    throw new GraftwayError("refused", `The property ${what()} is not a binary or a string.`);

  const bytes = binary.data
    ? ([sliceBytes(binary.data, range)] as const)
    : streamOf(call, place, property, range);
  return described(node, binary.size, bytes);
}

/** The content, if the cache has the bytes of this very version of the document. */
export function cachedContent(
  { place, document: { version }, node }: Pick<Located, "place" | "document"> & { readonly node: Node },
  property: string,
  range: ByteRange,
): PropertyContent | undefined {
  if (version === undefined) return undefined;

  const bytes = place.mount.cache.bytesIfCached(place.sourcePath, { property, version });
  return bytes && described(node, bytes.length, [sliceBytes(bytes, range)]);
}

/** The same content, from the cache if it is small and the cache has this very version of its document. */
export function throughCache(
  call: Call,
  content: PropertyContent,
  { place, document: { version, ttl } }: Pick<Located, "place" | "document">,
  property: string,
  range: ByteRange,
): PropertyContent {
  const { cache, source } = place.mount;
  const { size, isSizeKnown } = content;
  // Bytes are kept for the source's TTL, which must not outlast the document's own.
  const isKept = source.settings.cache.ttl > 0 && (ttl ?? Infinity) >= source.settings.cache.ttl;
  if (!isKept || version === undefined || !isSizeKnown || size > MAX_CACHED_BINARY) return content;

  async function* bytes(binary: BinaryVersion): AsyncIterable<Uint8Array> {
    const { value } = await cache.bytes(place.sourcePath, binary, call);
    if (value) yield sliceBytes(value, range);
    else yield* content.bytes;
  }
  return described(content.node, size, bytes({ property, version, size }));
}

/** A node's properties, with binaries that can be opened. A source streams only those that are properties themselves. */
export function withOpenableBinaries(call: Call, place: Place, node: Node, binaries: Binaries): Properties {
  return mapBinaries(node.properties, (binary, name) => {
    const { size, data } = binary;
    if (data) return binary;
    if (place.mount.source.name === LOCAL) return new Binary({ size, open: () => binaries.read(binary) });
    if (propertyOf(node.properties, name) === binary)
      return new Binary({ size, open: () => streamOf(call, place, name) });

    const advice = "It cannot be copied, and can be exported only without binaries.";
    throw new GraftwayError(
      "refused",
      `The bytes inside ${quote(name)} of ${node.path} cannot be read. ${advice}`,
    );
  });
}

export function streamOf(
  call: Call,
  place: Place,
  property: string,
  range: ByteRange = { offset: 0 },
): AsyncIterable<Uint8Array> {
  const { source } = place.mount;
  return source.stream(call.signal, async (connector, signal) => {
    if (!connector.read)
      throw new GraftwayError("refused", `The source "${source.name}" cannot stream bytes.`);

    const bytes = await connector.read(place.sourcePath, property, range, signal);
    if (!bytes) throw notFound(place.path);
    return bytes;
  });
}

function described(node: Node, size: number | undefined, bytes: PropertyContent["bytes"]): PropertyContent {
  const type = propertyOf(node.properties, MIME_TYPE);
  const mimeType = typeof type === "string" ? type : undefined;
  return { node, size: size ?? 0, isSizeKnown: size !== undefined, mimeType, bytes };
}
