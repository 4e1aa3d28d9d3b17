import type { Namespaces } from "../../../../model/name.js";
import { escapeName, inAttribute } from "./escapes.js";

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>';

/** Whether XML can have this prefix. A registered one may hold a letter that XML's names lack. */
export function isXmlPrefix(prefix: string): boolean {
  return escapeName(prefix) === prefix;
}

/** The `xmlns` attributes of a top element. */
export function declarationsOf(namespaces: Namespaces): string {
  return [...namespaces]
    .filter(([prefix]) => prefix !== "" && prefix !== "xml" && isXmlPrefix(prefix))
    .map(([prefix, uri]) => ` xmlns:${prefix}="${inAttribute(uri)}"`)
    .join("");
}
