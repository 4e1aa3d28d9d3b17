import { GraftwayError } from "./error.js";

export interface BinaryFields {
  /** In bytes. Undefined only while an upload is still arriving. */
  readonly size?: number;
  /** Lower-case hex, where the source knows it. */
  readonly sha256?: string;
  readonly sha1?: string;
  /** The bytes themselves, for a small value that travels inside its node. */
  readonly data?: Uint8Array;
  /** In a write: streams the new bytes. It may be called only once, and throws if the upload is cut off. */
  readonly open?: () => AsyncIterable<Uint8Array>;
}

const BRAND = Symbol.for("graftway.binary");

/** A handle on bytes. Unless they are inline, they are read as a stream. */
export class Binary implements BinaryFields {
  readonly size?: number;
  readonly sha256?: string;
  readonly sha1?: string;
  readonly data?: Uint8Array;
  readonly open?: () => AsyncIterable<Uint8Array>;

  constructor(fields: BinaryFields) {
    this.size = fields.data?.length ?? fields.size;
    this.sha256 = fields.sha256;
    this.sha1 = fields.sha1;
    this.data = fields.data;
    this.open = fields.open;
  }

  /** Whether `bytes()` has anything to give, as opposed to a bare handle. */
  get hasBytes(): boolean {
    return this.data !== undefined || this.open !== undefined;
  }

  /** The bytes that a write carries. */
  async *bytes(): AsyncIterable<Uint8Array> {
    if (this.data) yield this.data;
    else if (this.open) yield* this.open();
    else
      throw new GraftwayError(
        "invalid",
        "This binary is a handle without bytes. Upload the bytes, or copy the node.",
      );
  }

  get [BRAND](): true {
    return true;
  }

  static [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === "object" && value !== null && BRAND in value;
  }
}

/** A part of a binary. Without `length` it runs to the end; past the end it is cut short. */
export interface ByteRange {
  readonly offset: number;
  readonly length?: number;
}

export function sliceBytes(data: Uint8Array, { offset, length }: ByteRange): Uint8Array {
  return data.subarray(offset, length === undefined ? undefined : offset + length);
}
