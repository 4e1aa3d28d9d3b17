import { createHash } from "node:crypto";
import cfb from "cfb";
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { loadOptional } from "../../../gateway/features/sequencers/formats/faults.js";
import { decimal } from "../../../model/scalar.js";
import { join, jpeg, LINKS, links, office, pdf, png, textCells, u32, wav, xlsx, zip } from "./files.js";
import { rowsOf, sequence } from "./sequence.js";

const nodesOf = async (...args) => (await sequence(...args)).nodes;
const docx = (body) =>
  office("word/document.xml", {
    "word/document.xml": `<document xmlns="urn:w" xmlns:w="urn:w"><body>${body}</body></document>`,
  });

describe("an image", () => {
  it("gives its format and size", async () => {
    expect((await nodesOf("image", png(3, 2)))["/"]).toEqual({
      $type: "image:metadata",
      format: "png",
      width: 3,
      height: 2,
    });
  });

  it("gives its EXIF tags, with the time of the shot the same in every time zone", async () => {
    expect((await nodesOf("image", jpeg(640, 480, "Pinhole", "2024:07:01 12:30:00")))["/"]).toMatchObject({
      format: "jpeg",
      width: 640,
      height: 480,
      "exif:Make": "Pinhole",
      taken: new Date("2024-07-01T12:30:00Z"),
    });
  });
});

describe("audio", () => {
  it("gives its tags and duration", async () => {
    const nodes = await nodesOf("audio", wav(1.5, { INAM: "Quiet", IART: "Nobody", ICRD: "2021" }));
    expect(nodes["/"]).toMatchObject({
      title: "Quiet",
      artist: "Nobody",
      year: 2021,
      duration: 1.5,
      sampleRate: 8000,
    });
  });
});

describe("a PDF", () => {
  it("gives its metadata and the text of each page", async () => {
    expect(await nodesOf("pdf", pdf("Tides", ["High water", "Low water"]))).toMatchObject({
      "/": { title: "Tides", pageCount: 2, created: new Date("2024-01-02T03:04:05Z") },
      "/2": { $type: "pdf:page", number: 2, text: "Low water" },
    });
  });
});

describe("a ZIP archive", () => {
  it("gives its folders and entries, whatever their names", async () => {
    const nodes = await nodesOf(
      "zip",
      zip({ "a.txt": "one", "dir/é.txt": "three", "empty/": "", "../up": "" }),
    );

    expect(nodes).toMatchObject({
      "/": { fileCount: 3, unpackedSize: 8 },
      "/a.txt": { size: 3, sha256: createHash("sha256").update("one").digest("hex") },
      "/dir/é.txt": { $type: "zip:entry", path: "dir/é.txt", lastModified: new Date("2024-01-01T12:00:00Z") },
      "/empty": { $type: "zip:folder" },
      "/%2E%2E/up": { path: "../up" },
    });
  });

  it.each(["zip", "office"])("is refused by %s if it unpacks past the limit", async (format) => {
    const bomb = zip({ a: Buffer.alloc(2 ** 20), b: Buffer.alloc(2 ** 20) });
    await expect(sequence(format, bomb, { limits: { unpackedSize: 1.5e6 } })).rejects.toThrow(
      /limits\.unpackedSize/,
    );
  });

  it("is refused if an entry is larger than it claims, or fails its checksum", async () => {
    await expect(sequence("zip", zip({ a: Buffer.alloc(2 ** 20) }, 10))).rejects.toThrow(/"a" is damaged/);

    const archive = zip({ a: "text" });
    archive[archive.indexOf("PK\x01\x02") + 16] ^= 1;
    await expect(sequence("zip", archive)).rejects.toThrow(/checksum/);
  });
});

describe("an Office document", () => {
  it("gives the metadata, headings and visible text of a docx", async () => {
    const heading =
      '<p><pPr><pStyle w:val="Heading1"/><tabs><tab/></tabs></pPr><r><t>Go</t></r><r><t>als</t></r></p>';
    const nodes = await nodesOf(
      "office",
      docx(`${heading}<p><r><t>a</t><tab/><t>b</t><delText>gone</delText></r></p>`),
    );

    expect(nodes["/"]).toEqual({
      $type: "office:document",
      format: "docx",
      title: "Plan",
      author: "Zoë",
      created: new Date("2024-01-02T03:04:05Z"),
      headings: ["Goals"],
      text: "Goals\na\tb",
    });
  });

  it("carries a long text on in children, cut between words", async () => {
    const text = "seventy ".repeat(140_000).trim();
    const parts = Object.values(await nodesOf("office", docx(`<p><t>${text}</t></p>`))).map(
      (node) => node.text,
    );

    expect(parts.map((part) => part.slice(0, 7))).toEqual(["seventy", "seventy", "seventy"]);
    expect(parts.join("") === text).toBe(true);
  });

  it("gives the slides of a pptx in the order shown, with their notes", async () => {
    const shape = (type, text) => `<sld><sp><ph type="${type}"/><p><t>${text}</t></p></sp></sld>`;
    const pptx = office("ppt/presentation.xml", {
      "ppt/presentation.xml": `<presentation ${LINKS}><sldIdLst><sldId id="7" r:id="r1"/><sldId id="8" r:id="r0"/></sldIdLst></presentation>`,
      "ppt/_rels/presentation.xml.rels": links(["slide", "slides/a.xml"], ["slide", "slides/b.xml"]),
      "ppt/slides/a.xml": shape("body", "Thanks"),
      "ppt/slides/b.xml": shape("title", "Welcome"),
      "ppt/slides/_rels/b.xml.rels": links(["notesSlide", "../notes.xml"]),
      "ppt/notes.xml": shape("body", "Smile"),
    });

    expect(await nodesOf("office", pptx)).toMatchObject({
      "/": { format: "pptx", slideCount: 2 },
      "/1": { $type: "office:slide", title: "Welcome", notes: "Smile" },
      "/2": { text: "Thanks" },
    });
  });

  it("gives the sheets of an xlsx as tables, with values as the sheet shows them", async () => {
    const rows = [
      textCells("Stock list"),
      textCells("code", "name", "price", "day", "at", "gap", "sold", "id"),
      '<c s="2"><v>7</v></c><c t="s"><v>0</v></c><c><f>1+1</f><v>19.989999999999998</v></c><c s="1"><v>45292</v></c>' +
        '<c s="3"><v>0.5</v></c><c r="G3" t="b"><v>1</v></c><c><v>12345678901234567890</v></c>',
    ];
    const { nodes, warnings } = await sequence(
      "office",
      xlsx(rows, { strings: ["<r><t>東</t></r><r><t>京</t></r><rPh><t>とう</t></rPh>"] }),
    );

    expect(nodes["/Stock"]).toMatchObject({ $type: "office:sheet", title: "Stock list", rowCount: 1 });
    expect(rowsOf(nodes)).toEqual([
      {
        code: "007",
        name: "東京",
        price: decimal("19.99"),
        day: new Date("2024-01-01"),
        at: "12:00:00",
        sold: true,
        id: "12345678901234567890",
      },
    ]);
    expect(warnings).toEqual([expect.stringMatching(/^Sheet "Stock": Line 2 is taken as the header/)]);
  });

  it("follows the 1904 date system, and warns of formulas with no result", async () => {
    const rows = [textCells("day", "sum"), '<c s="1"><v>43830</v></c><c><f>1+1</f></c>'];
    const { nodes, warnings } = await sequence("office", xlsx(rows, { flags: 'date1904="1"' }));

    expect(rowsOf(nodes)).toEqual([{ day: new Date("2024-01-01") }]);
    expect(warnings).toEqual([expect.stringMatching(/no saved result/)]);
  });

  it("gives the metadata of the older formats, in their own code page", async () => {
    const values = [u32(2, 1251), join(u32(30, 8), iconv.encode("Отчёт\0\0\0", "cp1251")), u32(3, 12)];
    const set = join(u32(64, 3, 1, 32, 2, 40, 14, 56), values);
    const container = cfb.utils.cfb_new();
    cfb.utils.cfb_add(container, "/WordDocument", Buffer.alloc(8));
    cfb.utils.cfb_add(container, "/\u0005SummaryInformation", join(Buffer.alloc(44), u32(48), set));

    const nodes = await nodesOf("office", cfb.write(container, { type: "buffer" }));
    expect(nodes["/"]).toEqual({ $type: "office:document", format: "doc", title: "Отчёт", pageCount: 12 });
  });
});

describe("a file that is not whole", () => {
  const FILES = [
    ["image", png(40, 40)],
    ["image", jpeg(1, 1, "Pinhole", "2024:07:01 12:30:00")],
    ["pdf", pdf("Tides", ["High water"])],
    ["zip", zip({ a: "text" })],
    ["office", docx("")],
  ];

  it.each(FILES)("fails in %s, naming the cause", async (format, bytes) => {
    await expect(sequence(format, bytes.subarray(0, -20))).rejects.toThrow(/cut short/);
  });

  it.each(["image", "audio", "pdf", "zip", "office"])(
    "fails in %s when it is empty or only text",
    async (format) => {
      await expect(sequence(format, "")).rejects.toMatchObject({ kind: "invalid" });
      await expect(sequence(format, "just some words")).rejects.toMatchObject({ kind: "invalid" });
    },
  );
});

describe("an optional parser that is not installed", () => {
  it("says what to install", async () => {
    const name = "./no-such-parser.js";
    await expect(loadOptional("some-parser", () => import(name))).rejects.toThrow(/npm install some-parser/);
  });
});
