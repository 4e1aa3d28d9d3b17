import type { InputFile, Output, OutputChild } from "../../../../../connectors/sdk/sequencer.js";
import type { PropertiesInput, ValueInput } from "../../../../../model/value-input.js";
import { elementsOf, textContent } from "../../../../../model/xml/tree.js";
import { Archive } from "../archive.js";
import { invalid } from "../faults.js";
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

/** By the name of the main part's root element. */
const READERS = new Map<string, { format: string; read: typeof readWorkbook }>([
  ["document", { format: "docx", read: readDocument }],
  ["presentation", { format: "pptx", read: readPresentation }],
  ["workbook", { format: "xlsx", read: readWorkbook }],
]);

/** A docx, xlsx or pptx file. */
export async function readModern(file: InputFile, options: TableOptions): Promise<Output> {
  const archive = await Archive.open(file);
  try {
    const office = new OfficePackage(archive);
    const links = await office.relationships("");
    const part = links.find(({ kind }) => kind === "officeDocument")?.part ?? "";
    const root = part.endsWith(".xml") ? await office.tree(part) : undefined;
    const reader = root && READERS.get(root.local);
    if (!reader) throw invalid("The file is a ZIP archive, but not a docx, xlsx or pptx document.");

    const content = await reader.read(
      { office, root, links: await office.relationships(part) },
      file,
      options,
    );
    const properties = {
      ...(await readMetadata(office, links)),
      ...content.properties,
      format: reader.format,
    };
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
