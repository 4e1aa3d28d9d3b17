import { posix } from "node:path";
import { quote } from "../../../../../model/error.js";
import { attributeOf, type XmlEvent } from "../../../../../model/xml/events.js";
import { readXml } from "../../../../../model/xml/reader.js";
import { elementsOf, readTree, type XmlElement } from "../../../../../model/xml/tree.js";
import type { Archive, ArchiveEntry } from "../archive.js";
import { invalid } from "../faults.js";

export interface Relationship {
  readonly id: string;
  /** The last word of its type: `worksheet`, `slide`, `officeDocument`. */
  readonly kind: string;
  readonly part: string;
}

/** The part that holds the document, the presentation or the workbook, and the parts that it points to. */
export interface MainPart {
  readonly office: OfficePackage;
  readonly root: XmlElement;
  readonly links: readonly Relationship[];
}

/** An Office Open XML file: XML parts in a ZIP archive, which name one another through relationships. */
export class OfficePackage {
  readonly #parts: ReadonlyMap<string, ArchiveEntry>;

  constructor(private readonly archive: Archive) {
    this.#parts = new Map(archive.entries.map((entry) => [entry.path.toLowerCase(), entry]));
  }

  events(part: string): AsyncIterable<XmlEvent> {
    const entry = this.#parts.get(part.toLowerCase());
    if (!entry) throw invalid(`The document is damaged: it lacks the part ${quote(part)}.`);
    return readXml(this.archive.read(entry), { fileName: part });
  }

  tree(part: string): Promise<XmlElement> {
    return readTree(this.events(part));
  }

  /** What a part points to inside the package. The package's own are those of "". */
  async relationships(part: string): Promise<Relationship[]> {
    const folder = posix.dirname(part);
    const list = posix.join(folder, "_rels", `${posix.basename(part)}.rels`);
    if (!this.#parts.has(list.toLowerCase())) return [];

    const links = elementsOf(await this.tree(list)).filter(
      (link) => attributeOf(link, "TargetMode") !== "External",
    );
    return links.map((link) => ({
      id: attributeOf(link, "Id") ?? "",
      kind: posix.basename(attributeOf(link, "Type") ?? ""),
      part: posix.resolve("/", folder, attributeOf(link, "Target") ?? "").slice(1),
    }));
  }
}

/** The relationship that an element names with `r:id`. */
export function linkOf(element: XmlElement, relationships: readonly Relationship[]): Relationship {
  const id = element.attributes.find(({ local, uri }) => local === "id" && uri !== "")?.value;
  const link = relationships.find((candidate) => candidate.id === id);
  if (link) return link;
  throw invalid(`The document is damaged: a ${quote(element.name)} points at nothing.`);
}
