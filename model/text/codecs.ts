import { findUnlikeWestern, WESTERN_CONTEXT } from "./detect.js";

/** The text of a chunk. If the chunk is not valid, only the text before the fault. */
export interface Decoded {
  readonly text: string;
  readonly valid: boolean;
}

/** Decodes the chunks of one text in order. No chunk means its end. */
export type Codec = (chunk?: Buffer) => Decoded;

const NATIVE = new Set(["utf-8", "utf-16le", "utf-16be"]);

/** One spelling for each Unicode encoding. As in browsers, Latin-1 means windows-1252. */
export function canonicalEncoding(label: string): string {
  const name = label.trim().toLowerCase();
  if (/^(iso[-_]?8859-?1|latin-?1|cp-?1252)$/.test(name)) return "windows-1252";
  if (/^(us-)?ascii$/.test(name)) return "utf-8";

  const [, width, order = "le"] = /^utf[-_]?(8|16|32)[-_]?([lb]e)?$/.exec(name) ?? [];
  if (width === undefined) return name;
  return width === "8" ? "utf-8" : `utf-${width}${order}`;
}

/** Undefined for an encoding that is not known. */
export async function openCodec(encoding: string): Promise<Codec | undefined> {
  if (NATIVE.has(encoding)) return nativeCodec(encoding);

  // Node 20's TextDecoder reads windows-1252 as Latin-1, and has no UTF-32.
  const { default: iconv } = await import("iconv-lite");
  if (/^(base64|hex|binary|_)/.test(encoding) || !iconv.encodingExists(encoding)) return undefined;

  const decoder = iconv.getDecoder(encoding, { stripBOM: false });
  const unitBytes = encoding.startsWith("utf-32") ? 4 : 1;
  let bytes = 0;
  return (chunk) => {
    bytes += chunk?.length ?? 0;
    const text = chunk ? decoder.write(chunk) : (decoder.end() ?? "");
    if (text.includes("\uFFFD")) return beforeReplacement(text);
    return { text, valid: chunk !== undefined || bytes % unitBytes === 0 };
  };
}

function nativeCodec(encoding: string): Codec {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  return (chunk) => {
    try {
      return { text: decoder.decode(chunk, { stream: chunk !== undefined }), valid: true };
    } catch {
      // The chunk may start with the end of a character from the one before.
      const loose = new TextDecoder(encoding).decode(chunk);
      return beforeReplacement(loose.replace(/^\uFFFD{1,3}/, ""));
    }
  };
}

function beforeReplacement(text: string): Decoded {
  return { text: text.slice(0, Math.max(text.indexOf("\uFFFD"), 0)), valid: false };
}

/** Makes a windows-1252 codec fail where its output stops looking like Western text. */
export function onlyWestern(codec: Codec): Codec {
  let context = "";
  return (chunk) => {
    const decoded = codec(chunk);
    const checked = context + decoded.text;
    const end = findUnlikeWestern(checked, context.length === WESTERN_CONTEXT ? 1 : 0);
    if (end >= 0) return { text: checked.slice(context.length, end), valid: false };

    context = checked.slice(-WESTERN_CONTEXT);
    return decoded;
  };
}
