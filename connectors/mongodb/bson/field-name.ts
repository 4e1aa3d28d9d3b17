const SLOTS = 1024;
const MAX_KEPT_LENGTH = 64;
const recent = new Array<string>(SLOTS).fill("");

/** The documents of a collection repeat their field names, and decoding each anew is half the cost of reading. */
export function fieldNameAt(bytes: Buffer, start: number, end: number): string {
  let hash = 0;
  for (let i = start; i < end; i++) hash = (hash * 31 + (bytes[i] ?? 0)) & (SLOTS - 1);

  const known = recent[hash] ?? "";
  if (spells(bytes, start, end, known)) return known;

  const name = bytes.toString("utf8", start, end);
  if (name.length <= MAX_KEPT_LENGTH) recent[hash] = name;
  return name;
}

/** Only ASCII counts, since only there is a character its byte. */
function spells(bytes: Buffer, start: number, end: number, name: string): boolean {
  if (name.length !== end - start) return false;

  for (let i = 0; i < name.length; i++) {
    const code = name.charCodeAt(i);
    if (code !== bytes[start + i] || code > 0x7f) return false;
  }
  return true;
}
