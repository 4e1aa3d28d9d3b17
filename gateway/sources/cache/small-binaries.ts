import type { CheckedConnector } from "../../../connectors/sdk/checked-connector.js";
import type { Path } from "../../../model/path.js";

/** Up to this size, opening a binary costs more than its bytes do, so they are cached. */
export const MAX_CACHED_BINARY = 64 * 1024;

/** A binary property as one version of its document has it. */
export interface BinaryVersion {
  readonly property: string;
  readonly version: string;
  readonly size: number;
}

export function keyOfBinary({ version, property }: Omit<BinaryVersion, "size">): string {
  return `${version}/${property}`;
}

/** Undefined if the binary has gone, or is not of this size. */
export async function readWhole(
  connector: CheckedConnector,
  path: Path,
  { property, size }: BinaryVersion,
  signal: AbortSignal,
): Promise<Uint8Array | undefined> {
  // One byte more shows a binary that has grown.
  const chunks = await connector.read?.(path, property, { offset: 0, length: size + 1 }, signal);
  if (!chunks) return undefined;

  const bytes = new Uint8Array(size + 1);
  let length = 0;
  for await (const chunk of chunks) {
    bytes.set(chunk, length);
    length += chunk.length;
  }
  return length === size ? bytes.subarray(0, size) : undefined;
}
