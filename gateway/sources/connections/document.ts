import { hash } from "node:crypto";
import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { printKey } from "../../../model/key.js";
import { FOLDER } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { encodeProperties } from "../../../model/value-codec.js";

/** A placeholder for where the tree needs a node and the source has none. */
export const BARE_FOLDER: CheckedDocument = { type: FOLDER, mixins: [], properties: {}, version: "0" };

export function etagOf(document: CheckedDocument): string {
  if (document.version !== undefined) return document.version;

  const content = JSON.stringify([document.type, document.mixins, encodeProperties(document.properties)]);
  return hash("sha256", content, "base64url").slice(0, 22);
}

export function keyOfDocument(
  source: string,
  path: Path,
  document: { readonly id?: string } | undefined,
): string {
  return printKey(document?.id === undefined ? { source, path } : { source, id: document.id });
}
