import { DATA, LAST_MODIFIED, MIME_TYPE } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { MIXIN_TYPES } from "../../sdk/write.js";
import { findFolder, KIND } from "../catalog.js";
import { METADATA } from "../gridfs/files.js";
import { placeOf } from "../place.js";
import type { Server } from "../server.js";

const FILE_PROPERTIES = [DATA, MIME_TYPE, LAST_MODIFIED, METADATA];

export async function holds(
  server: Server,
  path: Path,
  properties: readonly string[],
  signal: AbortSignal,
): Promise<string[]> {
  const place = placeOf(server, path);
  if (place?.level !== "item") return properties.filter((name) => name === KIND);

  const folder = await findFolder(server, place, signal);
  return properties.filter((name) =>
    folder?.kind === "bucket" ? FILE_PROPERTIES.includes(name) : name !== MIXIN_TYPES,
  );
}
