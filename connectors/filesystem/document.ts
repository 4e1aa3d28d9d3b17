import type { BigIntStats } from "node:fs";
import { extname } from "node:path";
import { lookup } from "mime-types";
import { Binary } from "../../model/binary.js";
import { DATA, FILE, FOLDER, LAST_MODIFIED, MIME_TYPE } from "../../model/node.js";
import { isDateInRange } from "../../model/value-input.js";
import type { ChildDocument } from "../sdk/connector.js";

export type Describe = (name: string, stats: BigIntStats) => ChildDocument;

/** `mimeTypes` maps extensions to the types that the operator prefers. */
export function describer(mimeTypes: Readonly<Record<string, string>>): Describe {
  const preferred = new Map(
    Object.entries(mimeTypes).map(([extension, type]) => [
      extension.toLowerCase().replace(/^\.?/, "."),
      type,
    ]),
  );

  return (name, stats) => {
    const version = versionOf(stats);
    if (stats.isDirectory()) return { name, type: FOLDER, version, properties: {} };

    const extension = extname(name).toLowerCase();
    const modified = Number(stats.mtimeMs);
    const properties = {
      [DATA]: new Binary({ size: Number(stats.size) }),
      [MIME_TYPE]: preferred.get(extension) ?? (lookup(extension) || "application/octet-stream"),
      [LAST_MODIFIED]: isDateInRange(modified) ? new Date(modified) : undefined,
    };
    return { name, type: FILE, version, properties, leaf: true };
  };
}

/**
 * A folder's version ignores its entries, so a cached folder does not go stale when they change.
 * A file's takes in the change time, which catches an edit that puts the modification time back.
 */
export function versionOf(stats: BigIntStats): string {
  const { ino, size, mtimeNs, ctimeNs } = stats;
  if (stats.isDirectory()) return ino.toString(36);
  return [ino.toString(36), size.toString(36), mtimeNs.toString(36), ctimeNs.toString(36)].join(".");
}
