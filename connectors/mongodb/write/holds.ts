import { DATA, LAST_MODIFIED, MIME_TYPE } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { MIXIN_TYPES } from "../../sdk/write.js";
import { FolderLookups, KIND } from "../catalog.js";
import { METADATA } from "../gridfs/files.js";
import { placeOf } from "../place.js";
import type { Server } from "../server.js";

const FILE_PROPERTIES = [DATA, MIME_TYPE, LAST_MODIFIED, METADATA];

/** The gateway asks about all the writes of a batch at once, so those questions share their looks at the catalog. */
export function createHolds(
  server: Server,
  signal: AbortSignal,
): (path: Path, properties: readonly string[]) => Promise<string[]> {
  let folders: FolderLookups | undefined;

  return async (path, properties) => {
    const place = placeOf(server, path);
    if (place?.level !== "item") return properties.filter((name) => name === KIND);

    if (!folders) queueMicrotask(() => (folders = undefined));
    const folder = await (folders ??= new FolderLookups(server, signal)).find(place);
    return properties.filter((name) =>
      folder?.kind === "bucket" ? FILE_PROPERTIES.includes(name) : name !== MIXIN_TYPES,
    );
  };
}
