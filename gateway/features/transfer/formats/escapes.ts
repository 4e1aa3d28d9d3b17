const NAME_START =
  "A-Z_a-z\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u2070-\\u218F" +
  "\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD";
const LOOKS_ESCAPED = "_(?=x[0-9a-fA-F]{4})";
/** All but what XML 1.0 can hold. */
const UNFIT = "[^\\t\\n\\r -\\uFFFD]";

const NOT_IN_NAME = new RegExp(
  `${LOOKS_ESCAPED}|^[^${NAME_START}]|[^\\u0300-\\u036F${NAME_START}0-9.\\u00B7-]`,
  "g",
);
const NOT_IN_ITEM = new RegExp(`${LOOKS_ESCAPED}|[ \\t\\n\\r]|${UNFIT}`, "g");
const NOT_IN_XML = new RegExp(UNFIT, "g");

/** Most texts have nothing to escape, and one look for that costs less than the replacements. */
const MAY_NEED_ESCAPE = /[^ -\uFFFD]|[&<>"]/;

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** One UTF-16 unit as `_xHHHH_`. */
export function escapeUnit(unit: string): string {
  return `_x${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`;
}

/** Any text as an XML name without a colon. */
export function escapeName(name: string): string {
  return name.replace(NOT_IN_NAME, escapeUnit);
}

/** Any text as one of several that spaces separate. */
export function escapeItem(text: string): string {
  return text.replace(NOT_IN_ITEM, escapeUnit);
}

export function unescapeUnits(text: string): string {
  const unit = (_: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
  return text.includes("_x") ? text.replace(/_x([\da-fA-F]{4})_/g, unit).toWellFormed() : text;
}

export function fitsXml(text: string): boolean {
  return text.search(NOT_IN_XML) === -1;
}

/** A parser would turn a bare carriage return into a line feed. */
export function inText(text: string): string {
  if (!MAY_NEED_ESCAPE.test(text)) return text;
  return text.replace(NOT_IN_XML, escapeUnit).replace(/[&<>\r]/g, entityOf);
}

/** A parser would turn a bare tab or line break into a space. */
export function inAttribute(text: string): string {
  if (!MAY_NEED_ESCAPE.test(text)) return text;
  return text.replace(NOT_IN_XML, escapeUnit).replace(/[&<>"\t\n\r]/g, entityOf);
}

function entityOf(character: string): string {
  return ENTITIES[character] ?? `&#${character.charCodeAt(0)};`;
}
