import { defineSequencer, type OutputChild } from "../../../../connectors/sdk/sequencer.js";
import { messageOf } from "../../../../model/error.js";
import { mapProperties } from "../../../../model/value.js";
import { isDateInRange, type PropertiesInput } from "../../../../model/value-input.js";
import { invalid, loadOptional } from "./faults.js";
import { withText } from "./text-parts.js";

// Later versions do not run on Node 20.
const PACKAGE = "unpdf@1.7";

const INFO = {
  title: "Title",
  author: "Author",
  subject: "Subject",
  keywords: "Keywords",
  application: "Creator",
  producer: "Producer",
  created: "CreationDate",
  modified: "ModDate",
  version: "PDFFormatVersion",
};

export default defineSequencer({
  name: "pdf",
  async sequence(file) {
    const { extractText, getDocumentProxy, getMeta } = await loadOptional(PACKAGE, () => import("unpdf"));
    const bytes = await file.bytes();
    // The parser would rebuild what it can, and give some of the pages as if they were all.
    if (!bytes.includes("%%EOF", Math.max(bytes.length - 65_536, 0))) {
      throw invalid("The file has no end marker: it is cut short, or not a PDF.");
    }

    const document = await getDocumentProxy(new Uint8Array(bytes), { verbosity: 0 }).catch(explain);
    try {
      const { info } = await getMeta(document, { parseDates: true });
      const { text: pages } = await extractText(document);
      if (pages.every((page) => page.trim() === "")) file.warn("The pages hold no text. Scans are not read.");

      const properties = { ...propertiesOf(info), pageCount: pages.length };
      return { type: "pdf:document", properties, children: pages.map(pageNode) };
    } finally {
      await document.loadingTask.destroy();
    }
  },
});

function pageNode(text: string, position: number): OutputChild {
  const number = position + 1;
  return withText({ name: String(number), type: "pdf:page", properties: { number } }, text);
}

function propertiesOf(info: object): PropertiesInput {
  return mapProperties(INFO, (key) => {
    const value: unknown = Reflect.get(info, key);
    if (value instanceof Date && isDateInRange(value.getTime())) return value;
    return typeof value === "string" && value !== "" ? value : undefined;
  });
}

function explain(error: unknown): never {
  const needsPassword = error instanceof Error && error.name === "PasswordException";
  throw invalid(needsPassword ? "The PDF needs a password." : `The PDF is damaged: ${messageOf(error)}`);
}
