// Small files of binary formats, built from their specifications.

import { crc32, deflateRawSync, deflateSync } from "node:zlib";

function packed(method, size) {
  return (...values) => {
    const buffer = Buffer.alloc(values.length * size);
    values.forEach((value, i) => buffer[method](value, i * size));
    return buffer;
  };
}

export const u16 = packed("writeUInt16LE", 2);
export const u32 = packed("writeUInt32LE", 4);
const u16be = packed("writeUInt16BE", 2);
const u32be = packed("writeUInt32BE", 4);
export const join = (...parts) => Buffer.concat(parts.flat().map((part) => Buffer.from(part)));

/** A ZIP archive of entries by path. `claimedSize` makes its entries lie about their size. */
export function zip(entries, claimedSize = undefined) {
  const [locals, directory] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(entries)) {
    const [name, data] = [Buffer.from(path), Buffer.from(content)];
    const deflated = deflateRawSync(data);
    const sizes = u32(crc32(data), deflated.length, claimedSize ?? data.length);
    const shared = join(u16(20, 0, 8, 0x6000, 0x5821), sizes, u16(name.length, 0));

    locals.push(join(u32(0x04034b50), shared, name, deflated));
    directory.push(join(u32(0x02014b50), u16(20), shared, u16(0, 0, 0), u32(0, offset), name));
    offset += locals.at(-1).length;
  }
  const count = directory.length;
  return join(
    locals,
    directory,
    u32(0x06054b50),
    u16(0, 0, count, count),
    u32(join(directory).length, offset),
    u16(0),
  );
}

export function png(width, height) {
  const chunk = (type, data) => join(u32be(data.length), type, data, u32be(crc32(join(type, data))));
  const header = join(u32be(width, height), Buffer.from([8, 0, 0, 0, 0]));
  const pixels = deflateSync(Buffer.alloc((width + 1) * height));
  return join(
    Buffer.from("89504e470d0a1a0a", "hex"),
    chunk("IHDR", header),
    chunk("IDAT", pixels),
    chunk("IEND", ""),
  );
}

/** The segments of a JPEG, with a camera's make and the time of the shot. */
export function jpeg(width, height, make, taken) {
  const tag = (id, type, count, value) => join(u16(id, type), u32(count, value));
  const main = join(u16(2), tag(0x010f, 2, make.length + 1, 56), tag(0x8769, 4, 1, 38), u32(0));
  const exif = join(u16(1), tag(0x9003, 2, 20, 57 + make.length), u32(0));
  const tiff = join("II", u16(42), u32(8), main, exif, `${make}\0${taken}\0`);

  const segment = (marker, data) => join(u16be(marker, data.length + 2), data);
  const frame = join(Buffer.from([8]), u16be(height, width), Buffer.from([1, 1, 0x11, 0]));
  const scan = segment(0xffda, Buffer.from([1, 1, 0, 0, 63, 0]));
  return join(
    u16be(0xffd8),
    segment(0xffe1, join("Exif\0\0", tiff)),
    segment(0xffc0, frame),
    scan,
    Buffer.alloc(64),
    u16be(0xffd9),
  );
}

/** Silence at 8,000 samples a second, with RIFF tags. */
export function wav(seconds, tags) {
  const chunk = (type, data) => join(type, u32(data.length), data, Buffer.alloc(data.length % 2));
  const format = chunk("fmt ", join(u16(1, 1), u32(8000, 8000), u16(1, 8)));
  const info = chunk(
    "LIST",
    join(
      "INFO",
      Object.entries(tags).map(([id, text]) => chunk(id, `${text}\0`)),
    ),
  );
  return chunk("RIFF", join("WAVE", format, info, chunk("data", Buffer.alloc(seconds * 8000))));
}

export function pdf(title, pages) {
  const font = "/Resources << /Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >>";
  const objects = [
    "<< /Type /Catalog /Pages 2 0 R >>",
    `<< /Type /Pages /Count ${pages.length} /Kids [${pages.map((_, i) => `${4 + i * 2} 0 R`).join(" ")}] >>`,
    `<< /Title (${title}) /CreationDate (D:20240102030405Z) >>`,
    ...pages.flatMap((text, i) => {
      const content = `BT /F 12 Tf 20 100 Td (${text}) Tj ET`;
      return [
        `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 600 200] ${font} /Contents ${5 + i * 2} 0 R >>`,
        `<< /Length ${content.length} >>\nstream\n${content}\nendstream`,
      ];
    }),
  ];

  let body = "%PDF-1.4\n";
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [i, object] of objects.entries()) {
    table += `${String(body.length).padStart(10, "0")} 00000 n \n`;
    body += `${i + 1} 0 obj\n${object}\nendobj\n`;
  }
  const trailer = `trailer\n<< /Size ${objects.length + 1} /Root 1 0 R /Info 3 0 R >>\nstartxref\n${body.length}\n%%EOF\n`;
  return Buffer.from(body + table + trailer);
}

const RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
export const LINKS = `xmlns:r="${RELATIONSHIPS}"`;

/** A relationships part from `[kind, target]` pairs. Their ids are r0, r1 and so on. */
export function links(...pairs) {
  const items = pairs.map(
    ([kind, target], i) => `<Relationship Id="r${i}" Type="${RELATIONSHIPS}/${kind}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${items.join("")}</Relationships>`;
}

export function office(main, parts) {
  return zip({
    "_rels/.rels": links(["officeDocument", main], ["core-properties", "docProps/core.xml"]),
    "docProps/core.xml":
      "<core><title>Plan</title><creator>Zoë</creator><created>2024-01-02T03:04:05Z</created></core>",
    ...parts,
  });
}

/** A workbook with one sheet. Style 1 is a date, 2 is `000`, and 3 is a time. */
export function xlsx(rows, { strings = [], flags = "" } = {}) {
  const main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"';
  const styles = [0, 14, 164, 21].map((id) => `<xf numFmtId="${id}"/>`).join("");
  return office("xl/workbook.xml", {
    "xl/workbook.xml": `<workbook ${main} ${LINKS}><workbookPr ${flags}/><sheets><sheet name="Stock" sheetId="1" r:id="r0"/></sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": links(
      ["worksheet", "/xl/worksheets/sheet1.xml"],
      ["sharedStrings", "sharedStrings.xml"],
      ["styles", "styles.xml"],
    ),
    "xl/sharedStrings.xml": `<sst ${main}>${strings.map((text) => `<si>${text}</si>`).join("")}</sst>`,
    "xl/styles.xml": `<styleSheet ${main}><numFmts><numFmt numFmtId="164" formatCode="000"/></numFmts><cellXfs>${styles}</cellXfs></styleSheet>`,
    "xl/worksheets/sheet1.xml": `<worksheet ${main}><sheetData>${rows.map((row) => `<row>${row}</row>`).join("")}</sheetData></worksheet>`,
  });
}

export const textCells = (...texts) =>
  texts.map((text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`).join("");
