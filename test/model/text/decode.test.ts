import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { decodeText, decodeTextStream } from "../../../model/text/decode.js";

const WESTERN = "name,price\r\nCafé “Zoë” – Straße,5 €\r\nl’été à São João,½\r\n";

async function inChunks(bytes, size, options = {}) {
  const chunks = [];
  for (let start = 0; start < bytes.length; start += size) chunks.push(bytes.subarray(start, start + size));

  let text = "";
  for await (const piece of decodeTextStream(chunks, options)) text += piece;
  return text;
}

describe("decodeText", () => {
  it.each(["utf-8", "utf-16le", "utf-16be", "utf-32le", "utf-32be"])(
    "reads %s with and without a byte-order mark",
    async (encoding) => {
      const text = `${WESTERN}東京 😀`;
      for (const addBOM of [true, false]) {
        expect(await decodeText(iconv.encode(text, encoding, { addBOM }))).toEqual({ text });
      }
    },
  );

  it("reads an empty file", async () => {
    expect(await decodeText(new Uint8Array())).toEqual({ text: "" });
  });

  it("reads Western text as windows-1252, and says that it assumed so", async () => {
    const decoded = await decodeText(iconv.encode(WESTERN, "windows-1252"));
    expect(decoded).toEqual({ text: WESTERN, assumed: "windows-1252" });
  });

  it.each([
    ["windows-1251", "Москва"],
    ["windows-1253", "Αθήνα"],
    ["windows-1250", "Wrocław"],
    ["shift_jis", "東京です"],
    ["gbk", "北京市"],
    ["euc-kr", "서울특별시"],
    ["macintosh", "café"],
    ["cp850", "Köln"],
  ])("does not guess at %s, but reads it when told", async (encoding, word) => {
    const text = `id,city\n1,Paris\n2,${word}\n`;
    const bytes = iconv.encode(text, encoding);

    await expect(decodeText(bytes, { fileName: "a.csv" })).rejects.toThrow(/^a\.csv:3: .*Save it as UTF-8/);
    expect(await decodeText(bytes, { encoding })).toEqual({ text });
  });

  it("follows an XML declaration, unless a mark or the bytes say otherwise", async () => {
    const xml = (encoding) => `<?xml version="1.0" encoding="${encoding}"?><a>Москва</a>`;

    expect((await decodeText(iconv.encode(xml("KOI8-R"), "koi8-r"))).text).toBe(xml("KOI8-R"));
    expect((await decodeText(Buffer.from(`\uFEFF${xml("KOI8-R")}`))).text).toBe(xml("KOI8-R"));
    expect((await decodeText(Buffer.from(xml("UTF-16")))).text).toBe(xml("UTF-16"));
  });

  it("names the damaged line of a UTF-8 file in place of misreading the rest", async () => {
    const bytes = Buffer.concat([Buffer.from("Zoë\r\nok\r\n"), Buffer.from("café\r\n", "latin1")]);
    await expect(decodeText(bytes)).rejects.toThrow(/^Line 3: .*not valid UTF-8/);
  });

  it.each(["utf-8", "utf-16le", "utf-32be"])("refuses %s that ends inside a character", async (encoding) => {
    const bytes = iconv.encode("a\n東", encoding, { addBOM: true }).subarray(0, -1);
    await expect(decodeText(bytes)).rejects.toThrow(`Line 2: this is not valid ${encoding}`);
  });

  it("refuses binary data and unknown encodings", async () => {
    const png = Buffer.from("89504e470d0a1a0a0000000d49484452", "hex");
    await expect(decodeText(png)).rejects.toThrow("binary data");
    for (const encoding of ["klingon", "base64", "constructor"]) {
      await expect(decodeText(Buffer.from("a"), { encoding })).rejects.toThrow("not a known encoding");
    }
  });
});

describe("decodeTextStream", () => {
  it("finds a code page that first shows far into the file", async () => {
    const text = "plain\n".repeat(50_000) + WESTERN;
    const assumed = [];
    const options = { onAssumed: (encoding) => assumed.push(encoding) };

    expect(await inChunks(iconv.encode(text, "windows-1252"), 4096, options)).toBe(text);
    expect(assumed).toEqual(["windows-1252"]);
  });

  it("counts lines across chunks", async () => {
    const bytes = Buffer.concat([Buffer.from("é\r\n".repeat(30_000)), Buffer.from([0xff])]);
    await expect(inChunks(bytes, 1001)).rejects.toThrow("Line 30001:");
  });

  it("gives the same text however the bytes are cut", async () => {
    const encodings = fc.constantFrom("utf-8", "utf-16le", "utf-16be", "utf-32le");
    const texts = fc.string({ unit: "grapheme", minLength: 1 });
    await fc.assert(
      fc.asyncProperty(texts, encodings, fc.integer({ min: 1, max: 99 }), async (piece, encoding, size) => {
        const text = `a${piece}`.repeat(100);
        expect(await inChunks(iconv.encode(text, encoding, { addBOM: true }), size)).toBe(text);
      }),
    );
  });
});
