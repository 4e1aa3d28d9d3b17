import type { Output, OutputChild } from "../../../../../connectors/sdk/sequencer.js";
import { attributeOf } from "../../../../../model/xml/events.js";
import { elementsOf, findElements, textContent, type XmlElement } from "../../../../../model/xml/tree.js";
import { withText } from "../text-parts.js";
import { linkOf, type MainPart, type OfficePackage } from "./package.js";

/** Properties hold tab stops, a fallback repeats its choice, and moved text is also at its new place. */
const SILENT = new Set(["pPr", "Fallback", "moveFrom"]);
const MARKS = new Map(Object.entries({ tab: "\t", br: "\n", cr: "\n", noBreakHyphen: "-" }));
const SIDE_TEXTS = new Set(["header", "footer", "footnotes", "endnotes", "comments"]);

/** The text that a reader sees in a part of a document or a slide, a line for each paragraph. */
function visibleText(element: XmlElement): string {
  if (SILENT.has(element.local)) return "";
  if (element.local === "t") return textContent(element);

  const inner = MARKS.get(element.local) ?? elementsOf(element).map(visibleText).join("");
  return element.local === "p" ? `${inner}\n` : inner;
}

export async function readDocument({ office, root, links }: MainPart): Promise<Output> {
  const texts = [visibleText(root)];
  for (const link of links) {
    if (SIDE_TEXTS.has(link.kind)) texts.push(visibleText(await office.tree(link.part)));
  }

  const headings = findElements(root, "p")
    .filter(isHeading)
    .map((heading) => visibleText(heading).trim());
  return withText({ type: "office:document", properties: { headings } }, texts.join(""));
}

function isHeading(paragraph: XmlElement): boolean {
  const [style] = findElements(paragraph, "pStyle");
  return style !== undefined && /^(Heading\d|Title)$/i.test(attributeOf(style, "val", style.uri) ?? "");
}

export async function readPresentation({ office, root, links }: MainPart): Promise<Output> {
  const slides: OutputChild[] = [];
  for (const id of elementsOf(elementsOf(root, "sldIdLst")[0], "sldId")) {
    slides.push(await readSlide(office, linkOf(id, links).part, slides.length + 1));
  }
  return { type: "office:presentation", properties: { slideCount: slides.length }, children: slides };
}

async function readSlide(office: OfficePackage, part: string, number: number): Promise<OutputChild> {
  const slide = await office.tree(part);
  const notes = (await office.relationships(part)).find(({ kind }) => kind === "notesSlide");

  const properties = {
    number,
    title: placeholderText(slide, ["title", "ctrTitle"]),
    notes: notes && placeholderText(await office.tree(notes.part), ["body"]),
  };
  return withText({ name: String(number), type: "office:slide", properties }, visibleText(slide));
}

function placeholderText(slide: XmlElement, types: readonly string[]): string | undefined {
  const isWanted = (placeholder: XmlElement): boolean =>
    types.includes(attributeOf(placeholder, "type") ?? "");
  const shapes = findElements(slide, "sp").filter((shape) => findElements(shape, "ph").some(isWanted));
  return shapes.map(visibleText).join("").trim() || undefined;
}
