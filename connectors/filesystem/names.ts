import { isUtf8 } from "node:buffer";

/*
 * A file name is bytes; a node's name is Unicode. A byte that is not part of valid UTF-8 becomes the
 * private-use character U+EF00 + byte. A name that really holds such a character has each of its three
 * bytes escaped, so no two names meet. Paths on disk are held in the same form, until `onDisk`.
 */
const ESCAPE_BASE = 0xef00;
const ESCAPE = /([\uef80-\uefff])/;
const NOT_ASCII = /[\x80-\xff]/;

// On Windows these would reach another folder, or a file's alternate stream.
const NOT_IN_A_NAME = process.platform === "win32" ? /[\\:]/ : undefined;

/** Decodes bytes that were read as latin1, which is far cheaper than a Buffer for each name. */
export function decodeName(raw: string): string {
  if (!NOT_ASCII.test(raw)) return raw;

  const bytes = Buffer.from(raw, "latin1");
  const whole = bytes.toString();
  if (isUtf8(bytes) && !hasEscapes(whole)) return whole;

  let text = "";
  for (let at = 0; at < bytes.length;) {
    const lead = bytes.readUInt8(at);
    const sequence = bytes.subarray(at, at + sequenceLength(lead));
    const isPlain = isUtf8(sequence) && !hasEscapes(sequence.toString());
    text += isPlain ? sequence.toString() : String.fromCharCode(ESCAPE_BASE + lead);
    at += isPlain ? sequence.length : 1;
  }
  return text;
}

/** A path from the configuration, in the form that paths on disk are held in. */
export function fromText(path: string): string {
  return decodeName(Buffer.from(path).toString("latin1"));
}

/** The inverse of `decodeName`. */
export function encodeName(name: string): string {
  return Buffer.from(onDisk(name)).toString("latin1");
}

/** A path in the form that `node:fs` takes. */
export function onDisk(path: string): string | Buffer {
  if (!hasEscapes(path)) return path;

  const parts = path.split(ESCAPE);
  return Buffer.concat(
    parts.map((part) => (hasEscapes(part) ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

export function hasEscapes(text: string): boolean {
  return ESCAPE.test(text);
}

/** Whether a listing could give this name. Any other would be a second name for some file. */
export function isFileName(name: string): boolean {
  if (name === "." || name === ".." || NOT_IN_A_NAME?.test(name)) return false;
  return !hasEscapes(name) || decodeName(encodeName(name)) === name;
}

function sequenceLength(lead: number): number {
  if (lead >= 0xf0) return 4;
  if (lead >= 0xe0) return 3;
  return lead >= 0xc0 ? 2 : 1;
}
