import { readdir } from "node:fs/promises";
import type { Path } from "../../../model/path.js";
import { below, statOf } from "../disk.js";
import { absentIfMissing, cannot } from "../errors.js";
import type { Filter, Kind } from "../filter.js";
import { decodeName, onDisk } from "../names.js";
import { isTemporary } from "../temporary.js";
import type { Entry } from "../tree.js";

/**
 * A client cannot see what the globs hide, so it must not destroy it or bring it into view.
 * Refuses to remove a folder that holds such an entry, or to move one to where it would be seen otherwise.
 */
export async function protectHidden(filter: Filter, folder: Entry, to?: Path): Promise<void> {
  if (!filter.hasGlobs) return;

  for await (const [names, kind] of descendants(folder.real, [])) {
    const isShown = filter.shows([...folder.path.names, ...names], kind);

    if (!to && !isShown) {
      throw cannot("refused", "remove", folder.path, "it holds entries that include or exclude hides");
    }
    if (to && isShown !== filter.shows([...to.names, ...names], kind)) {
      throw cannot(
        "refused",
        "move",
        folder.path,
        "include or exclude would treat its entries differently there",
      );
    }
  }
}

async function* descendants(folder: string, prefix: readonly string[]): AsyncIterable<[string[], Kind]> {
  for (const name of (await readdir(onDisk(folder), "latin1")).map(decodeName)) {
    const real = below(folder, name);
    const stats = await statOf(real).catch(absentIfMissing);
    if (!stats || isTemporary(name)) continue;

    yield [[...prefix, name], stats.isDirectory() ? "folder" : "file"];
    if (stats.isDirectory()) yield* descendants(real, [...prefix, name]);
  }
}
