import { GraftwayError, quote } from "../../../model/error.js";
import { readBracketed, readQuoted } from "../../../model/query/quoting.js";
import { PSEUDO_COLUMNS } from "./bind/names.js";
import { MIXIN_TYPES, PRIMARY_TYPE } from "./evaluate/expression.js";

const MAX_PROPERTY_LENGTH = 1000;

/** Reads a property as a query writes it: `total`, `address.city`, `[a.b]`. */
export function parseProperty(text: string): string[] {
  if (text.length > MAX_PROPERTY_LENGTH) {
    throw new GraftwayError("exhausted", `An index's property may have ${MAX_PROPERTY_LENGTH} characters.`);
  }

  const names: string[] = [];
  for (let at = 0; at <= text.length;) {
    const name = readName(text, at);
    if (!name?.text || (text[name.end] ?? ".") !== ".") {
      throw new GraftwayError(
        "invalid",
        `${quote(text)} is not a property. Write one such as total, address.city or [unit price].`,
      );
    }
    names.push(name.text);
    at = name.end + 1;
  }

  const [first = ""] = names;
  if (names.length === 1 && (PSEUDO_COLUMNS.has(first) || first === PRIMARY_TYPE || first === MIXIN_TYPES)) {
    throw new GraftwayError(
      "invalid",
      `${first} is no stored property. Names, types, paths and ids are found without a declared index.`,
    );
  }
  return names;
}

function readName(text: string, start: number): { text: string; end: number } | undefined {
  if (text[start] === "[") return readBracketed(text, start);
  if (text[start] === '"') return readQuoted(text, start);

  const name = /^[^.[\]\s,]*/.exec(text.slice(start))?.[0] ?? "";
  return { text: name, end: start + name.length };
}
