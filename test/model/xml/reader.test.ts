import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { attributeOf } from "../../../model/xml/events.js";
import { readXml } from "../../../model/xml/reader.js";
import { elementsOf, namespaceAt, readTree, textContent } from "../../../model/xml/tree.js";

const tree = (xml, options = {}) => readTree(readXml([Buffer.from(xml)], options));

async function events(chunks) {
  const all = [];
  for await (const event of readXml(chunks)) all.push(event);
  return all;
}

describe("the XML reader", () => {
  it("resolves namespaces and keeps their declarations apart from attributes", async () => {
    const root = await tree('<a xmlns="urn:a" xmlns:p="urn:p" p:x="1" x="2"><p:b/></a>');
    const [child] = elementsOf(root);

    expect(root.attributes.map(({ name }) => name)).toEqual(["p:x", "x"]);
    expect([attributeOf(root, "x", "urn:p"), attributeOf(root, "x")]).toEqual(["1", "2"]);
    expect(child).toMatchObject({ name: "p:b", local: "b", uri: "urn:p" });
    expect([namespaceAt(child, ""), namespaceAt(child, "q")]).toEqual(["urn:a", undefined]);
  });

  it("joins text and CDATA across comments", async () => {
    const all = await events([Buffer.from("\n<a>x &lt; <![CDATA[<y>]]><!-- c -->z</a>\n")]);
    expect(all.map((event) => event.text ?? event.type)).toEqual(["open", "x < <y>z", "close"]);
  });

  it.each(["utf-16le", "utf-16be", "windows-1251"])("reads %s", async (encoding) => {
    const bytes = iconv.encode(`<?xml version="1.0" encoding="${encoding}"?><a>Привет</a>`, encoding, {
      addBOM: true,
    });
    expect(textContent(await tree(bytes))).toBe("Привет");
  });

  it("gives the same events however the bytes are cut", async () => {
    const bytes = Buffer.from(`<a b="é&amp;">${"😀 x\r\n<c>&#233;</c>".repeat(100)}</a>`);
    const whole = await events([bytes]);

    await fc.assert(
      fc.asyncProperty(fc.array(fc.nat(bytes.length), { maxLength: 8 }), async (cuts) => {
        const ends = [...cuts.sort((a, b) => a - b), bytes.length];
        expect(await events(ends.map((end, i) => bytes.subarray(ends[i - 1] ?? 0, end)))).toEqual(whole);
      }),
      { numRuns: 30 },
    );
  });

  it("names the file, line and column of a fault", async () => {
    await expect(tree("<a>\n  <b></c></a>", { fileName: "x.xml" })).rejects.toMatchObject({
      kind: "invalid",
      message: expect.stringMatching(/^x\.xml:2:9: /),
    });
  });

  it("refuses a truncated or empty document", async () => {
    await expect(tree("<a><b>text")).rejects.toThrow(/cut short/);
    await expect(tree("")).rejects.toThrow(/root element/);
  });

  it("expands the document's own entities", async () => {
    const root = await tree(
      '<!DOCTYPE a [<!ENTITY c "&#169;"><!ENTITY o "&c; A &amp; B">]><a t="&o;">&o;</a>',
    );
    expect([attributeOf(root, "t"), textContent(root)]).toEqual(["© A & B", "© A & B"]);
  });

  it("never reads an external entity", async () => {
    await expect(tree('<!DOCTYPE a [<!ENTITY e SYSTEM "other.xml">]><a>&e;</a>')).rejects.toThrow(/external/);
    expect(textContent(await tree('<!DOCTYPE a SYSTEM "a.dtd"><a>fine</a>'))).toBe("fine");
  });

  it.each(["ha", ""])("stops entities that multiply %j", async (seed) => {
    const levels = Array.from({ length: 12 }, (_, i) => `<!ENTITY e${i + 1} "${`&e${i};`.repeat(10)}">`);
    const bomb = `<!DOCTYPE a [<!ENTITY e0 "${seed}">${levels.join("")}]><a>&e12;</a>`;
    await expect(tree(bomb)).rejects.toMatchObject({ kind: "exhausted" });
  });

  it("refuses an entity that refers to itself", async () => {
    await expect(tree('<!DOCTYPE a [<!ENTITY e "&e;">]><a>&e;</a>')).rejects.toThrow(/refers to itself/);
  });

  it("bounds depth and the length of one text", async () => {
    await expect(tree("<a>".repeat(600))).rejects.toThrow(/deeper than 512/);
    await expect(tree(`<a>${"x".repeat(50_000)}</a>`, { maxTokenLength: 1000 })).rejects.toThrow(
      /longer than 1000/,
    );
  });
});
