/** A multiple of three, so that the pieces join without padding. */
const BYTES_PER_PIECE = 48 * 1024;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

export type Base64Text = AsyncIterable<string> | Iterable<string>;

export async function* toBase64(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let rest = Buffer.alloc(0);
  for await (const chunk of bytes) {
    const held = Buffer.concat([rest, chunk]);
    const end = held.length - (held.length % 3);
    for (let at = 0; at < end; at += BYTES_PER_PIECE)
      yield held.toString("base64", at, Math.min(at + BYTES_PER_PIECE, end));
    rest = held.subarray(end);
  }
  yield rest.toString("base64");
}

/** White space may stand anywhere. Any other stray character is a fault, which Buffer alone would skip. */
export async function* fromBase64(pieces: Base64Text, fault: () => Error): AsyncGenerator<Uint8Array> {
  let rest = "";
  let isPadded = false;
  for await (const piece of pieces) {
    const text = rest + piece.replace(/[ \t\n\r]+/g, "");
    if (text === "") continue;
    if (isPadded || !BASE64.test(text)) throw fault();

    const end = text.length - (text.length % 4);
    rest = text.slice(end);
    isPadded = text[end - 1] === "=";
    if (isPadded && rest !== "") throw fault();
    yield Buffer.from(text.slice(0, end), "base64");
  }

  if (rest.length === 1 || rest.includes("=")) throw fault();
  if (rest !== "") yield Buffer.from(rest, "base64");
}
