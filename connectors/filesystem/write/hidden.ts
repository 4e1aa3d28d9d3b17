import type { Path } from "../../../model/path.js";
import { below, statOf } from "../disk.js";
import { absentIfMissing, cannot } from "../errors.js";
import type { Kind } from "../filter.js";
import type { Listings } from "../listings.js";
import type { Entry, Tree } from "../tree.js";

/**
 * A client cannot see what the globs hide, so it must not destroy it or bring it into view.
 * Refuses to remove a folder that holds such an entry, or to move one to where it would be seen otherwise.
 */
export async function protectHidden(
  tree: Tree,
  listings: Listings,
  folder: Entry,
  to: Path | undefined,
): Promise<void> {
  const { filter } = tree;
  if (!filter.hasGlobs) return;

  for await (const [names, kind] of descendants(listings, folder.real, [])) {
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

async function* descendants(
  listings: Listings,
  folder: string,
  prefix: readonly string[],
): AsyncIterable<[string[], Kind]> {
  const { listing } = await listings.current(folder);

  for (const name of listing.slice()) {
    const real = below(folder, name);
    const listed = listing.kindOf(name);
    const isFolder =
      listed === "other" ? (await statOf(real).catch(absentIfMissing))?.isDirectory() : listed === "folder";

    yield [[...prefix, name], isFolder ? "folder" : "file"];
    if (isFolder) yield* descendants(listings, real, [...prefix, name]);
  }
}
