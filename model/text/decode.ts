import { isAscii } from "node:buffer";
import { GraftwayError, quote } from "../error.js";
import { canonicalEncoding, onlyWestern, openCodec, type Codec } from "./codecs.js";
import {
  declaredEncoding,
  HEAD_BYTES,
  isBinary,
  isMostlyUtf8,
  markedEncoding,
  wideEncoding,
} from "./detect.js";

export interface DecodeOptions {
  /** Such as `shift_jis`. It wins over an XML declaration, but not over a byte-order mark. */
  readonly encoding?: string;
  /** What to call the text in messages. */
  readonly fileName?: string;
  /** Called if the text is not UTF-8, declares nothing, and is read in this encoding as a guess. */
  readonly onAssumed?: (encoding: string) => void;
}

export interface DecodedText {
  /** Without a byte-order mark. Line ends are as they were. */
  readonly text: string;
  /** The encoding, if it was a guess that the user should hear of. */
  readonly assumed?: string;
}

/** How much is read, from the first byte that is not ASCII, to tell UTF-8 from a code page. */
const SAMPLE_BYTES = 65_536;
const ASSUMED = "windows-1252";
const FIX = "Save it as UTF-8, or name its encoding.";

/** Turns a file into text, or says on which line it cannot be read and what to do. */
export async function decodeText(bytes: Uint8Array, options: DecodeOptions = {}): Promise<DecodedText> {
  let assumed: string | undefined;
  const onAssumed = (encoding: string): void => {
    assumed = encoding;
    options.onAssumed?.(encoding);
  };

  let text = "";
  for await (const piece of decodeTextStream([bytes], { ...options, onAssumed })) text += piece;
  return assumed === undefined ? { text } : { text, assumed };
}

/** The same in bounded memory. The text does not depend on how the bytes are cut into chunks. */
export async function* decodeTextStream(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  options: DecodeOptions = {},
): AsyncGenerator<string, void, undefined> {
  const decoder = new StreamDecoder(options);
  for await (const chunk of chunks) {
    const text = await decoder.read(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length), false);
    if (text) yield text;
  }

  const rest = await decoder.read(Buffer.alloc(0), true);
  if (rest) yield rest;
}

interface Choice {
  readonly codec: Codec;
  /** What to say if the codec fails. */
  readonly fault: string;
}

/** Holds bytes back only until it can choose an encoding. ASCII passes meanwhile: it is the same in all. */
class StreamDecoder {
  private held: Buffer[] = [];
  private heldBytes = 0;
  private headSeen = false;
  private choice: Choice | undefined;
  private line = 1;
  private lastCharacter = "";

  constructor(private readonly options: DecodeOptions) {}

  async read(chunk: Buffer, isLast: boolean): Promise<string> {
    if (this.choice) return this.decode(this.choice, chunk, isLast);

    let bytes = this.gather(chunk, this.headSeen ? SAMPLE_BYTES : HEAD_BYTES, isLast);
    if (!bytes) return "";

    if (!this.headSeen) {
      this.headSeen = true;
      this.choice = await this.chooseByHead(bytes.subarray(0, HEAD_BYTES));
      if (this.choice) return this.decode(this.choice, bytes, isLast);
    }

    const asciiLength = isAscii(bytes) ? bytes.length : bytes.findIndex((byte) => byte > 0x7f);
    // The last ASCII letters stay with the sample, because a code page is judged by whole words.
    const passing = isLast && asciiLength === bytes.length ? asciiLength : Math.max(asciiLength - 2, 0);
    const ascii = this.emit(bytes.toString("latin1", 0, passing));
    bytes = this.gather(bytes.subarray(passing), SAMPLE_BYTES, isLast);
    if (!bytes?.length) return ascii;

    this.choice = await this.chooseBySample(bytes.subarray(0, SAMPLE_BYTES), bytes.length < SAMPLE_BYTES);
    return ascii + this.decode(this.choice, bytes, isLast);
  }

  /** All the bytes held, once there are enough of them. */
  private gather(chunk: Buffer, wanted: number, isLast: boolean): Buffer | undefined {
    this.heldBytes += chunk.length;
    if (this.heldBytes < wanted && !isLast) {
      this.held.push(Buffer.from(chunk));
      return undefined;
    }

    const bytes = this.held.length === 0 ? chunk : Buffer.concat([...this.held, chunk]);
    this.held = [];
    this.heldBytes = 0;
    return bytes;
  }

  private async chooseByHead(head: Buffer): Promise<Choice | undefined> {
    const label =
      markedEncoding(head) ?? this.options.encoding ?? wideEncoding(head) ?? declaredEncoding(head);
    if (label !== undefined) {
      return {
        codec: await this.open(label),
        fault: `this is not valid ${canonicalEncoding(label)}. ${FIX}`,
      };
    }

    if (isBinary(head)) throw this.error(`this is binary data, not text. If it is text: ${FIX}`);
    return undefined;
  }

  private async chooseBySample(sample: Buffer, isWholeRest: boolean): Promise<Choice> {
    if (isMostlyUtf8(sample, isWholeRest)) {
      const fault = `this is not valid UTF-8: the file mixes encodings, or is in another. ${FIX}`;
      return { codec: await this.open("utf-8"), fault };
    }

    this.options.onAssumed?.(ASSUMED);
    const fault = `the text is not UTF-8, and does not look like ${ASSUMED} either. ${FIX}`;
    return { codec: onlyWestern(await this.open(ASSUMED)), fault };
  }

  private async open(label: string): Promise<Codec> {
    const codec = await openCodec(canonicalEncoding(label));
    if (codec) return codec;
    throw this.error(`${quote(label)} is not a known encoding. Try utf-8, windows-1252 or shift_jis.`);
  }

  private decode({ codec, fault }: Choice, bytes: Buffer, isLast: boolean): string {
    let text = "";
    for (const chunk of isLast ? [bytes, undefined] : [bytes]) {
      const decoded = codec(chunk);
      text += this.emit(decoded.text);
      if (!decoded.valid) throw this.error(fault);
    }
    return text;
  }

  /** Counts lines, and drops byte-order marks from the start. */
  private emit(piece: string): string {
    const text = this.lastCharacter === "" ? piece.replace(/^\uFEFF+/, "") : piece;
    const lineBreak = /\r\n?|\n/g;
    if (this.lastCharacter === "\r" && text.startsWith("\n")) lineBreak.lastIndex = 1;
    while (lineBreak.test(text)) this.line++;

    this.lastCharacter = text.at(-1) ?? this.lastCharacter;
    return text;
  }

  private error(message: string): GraftwayError {
    const { fileName } = this.options;
    const place = fileName === undefined ? `Line ${this.line}` : `${fileName}:${this.line}`;
    return new GraftwayError("invalid", `${place}: ${message}`, {
      reason: "ENCODING",
      metadata: { line: String(this.line) },
    });
  }
}
