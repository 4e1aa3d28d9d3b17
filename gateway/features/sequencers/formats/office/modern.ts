import type { InputFile, Output, OutputChild } from "../../../../../connectors/sdk/sequencer.js";
import { GraftwayError } from "../../../../../model/error.js";
import type { PropertiesInput, ValueInput } from "../../../../../model/value-input.js";
import { elementsOf, textContent } from "../../../../../model/xml/tree.js";
import { Archive } from "../archive.js";
import { readDate } from "../table/dates.js";
import type { TableOptions } from "../table/options.js";
import { OfficePackage, type Relationship } from "./package.js";
import { readDocument, readPresentation } from "./text.js";
import { readWorkbook } from "./workbook.js";

const METADATA = new Map(
  Object.entries({
    title: "title",
    subject: "subject",
    creator: "author",
    keywords: "keywords",
    description: "description",
    category: "category",
    lastModifiedBy: "lastModifiedBy",
    created: "created",
    modified: "modified",
    Application: "application",
    Company: "company",
    Pages: "pageCount",
    Words: "wordCount",
  }),
);

/** A docx, xlsx or pptx file. */
export async function readModern(file: InputFile, options: TableOptions): Promise<Output> {
  const archive = await Archive.open(file);
  try {
    const office = new OfficePackage(archive);
    const links = await office.relationships("");
    const [format, content] = await readContent(office, links, file, options);
    const properties = { ...(await readMetadata(office, links)), ...content.properties, format };
    return { type: content.type, properties, children: closing(content.children, archive) };
  } catch (error) {
    archive.close();
    throw error;
  }
}

/** Sheets are read only when their rows are asked for, so the archive stays open until then. */
async function* closing(children: Output["children"], archive: Archive): AsyncIterable<OutputChild> {
  try {
    yield* children ?? [];
  } finally {
    archive.close();
  }
}

async function readContent(
  office: OfficePackage,
  links: readonly Relationship[],
  file: InputFile,
  options: TableOptions,
): Promise<[format: string, content: Output]> {
  const part = links.find(({ kind }) => kind === "officeDocument")?.part;
  if (part?.endsWith(".xml")) {
    const root = await office.tree(part);
    if (root.local === "document") return ["docx", await readDocument(office, root, part)];
    if (root.local === "presentation") return ["pptx", await readPresentation(office, root, part)];
    if (root.local === "workbook") return ["xlsx", await readWorkbook(office, root, part, file, options)];
  }
  throw new GraftwayError("invalid", "The file is a ZIP archive, but not a docx, xlsx or pptx document.");
}

async function readMetadata(office: OfficePackage, links: readonly Relationship[]): Promise<PropertiesInput> {
  const metadata: Record<string, ValueInput | undefined> = {};
  for (const { part } of links.filter(({ kind }) => /^(core|extended)-?properties$/i.test(kind))) {
    for (const element of elementsOf(await office.tree(part))) {
      const name = METADATA.get(element.local);
      const text = textContent(element).trim();
      if (name !== undefined && text !== "") metadata[name] = metadataValue(name, text);
    }
  }
  return metadata;
}

function metadataValue(name: string, text: string): ValueInput | undefined {
  if (name.endsWith("Count")) return /^\d{1,15}$/.test(text) ? Number(text) : undefined;
  if (name !== "created" && name !== "modified") return text;

  const time = readDate(text, "dmy");
  return time === undefined ? undefined : new Date(time);
}
