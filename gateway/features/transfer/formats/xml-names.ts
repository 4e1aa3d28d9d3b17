import type { Namespaces } from "../../../../model/name.js";
import { escapeName, inAttribute } from "./escapes.js";

export const SV = "http://www.jcp.org/jcr/sv/1.0";
export const XSI = "http://www.w3.org/2001/XMLSchema-instance";
/** The namespace of the attributes that system view adds for what JCR cannot express. Other repositories ignore them. */
export const GRAFTWAY = "urn:graftway:transfer:1";

/** What XML calls the root. */
export const ROOT = "jcr:root";
/** Document view's stand-ins for text between tags. */
export const XML_TEXT = "jcr:xmltext";
export const XML_CHARACTERS = "jcr:xmlcharacters";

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
