import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { parseKey } from "../../../model/key.js";
import type { CacheStatus } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { printSegment } from "../../../model/segment.js";
import type { Call } from "../../base/call.js";
import { andThen } from "../../base/waiting.js";
import type { Freshness } from "../../sources/cache/entry.js";
import { BARE_FOLDER } from "../../sources/connections/document.js";
import type { MountTable, Place } from "./mount-table.js";

export interface Located {
  readonly place: Place;
  readonly document: CheckedDocument;
  readonly cache: CacheStatus;
}

export function notFound(path: Path, hint = ""): GraftwayError {
  const what =
    path.identifier === undefined ? `at ${quote(path.toString())}` : `with the key ${quote(path.identifier)}`;
  return new GraftwayError("not-found", `There is no node ${what}.${hint}`);
}

/** For a write that could have been asked to create the parent. */
export function missingParent(path: Path): GraftwayError {
  const { message } = notFound(path, " Create it first, or ask for missing parents to be created.");
  return new GraftwayError("not-found", message, { reason: "NO_PARENT" });
}

/** The oldest place at which the caller may read a path of a source. */
export function readablePlace(
  { caller, workspace }: Call,
  mounts: MountTable,
  source: string,
  sourcePath: Path,
): Place | undefined {
  return mounts.placesOf(source, sourcePath).find(({ path }) => caller.sees(workspace, path) === "all");
}

/** The same or, failing that, the oldest place at which the caller sees its name. */
export function visiblePlace(
  call: Call,
  mounts: MountTable,
  source: string,
  sourcePath: Path,
): Place | undefined {
  const isNamed = ({ path }: Place): boolean => call.caller.sees(call.workspace, path) === "name";
  return readablePlace(call, mounts, source, sourcePath) ?? mounts.placesOf(source, sourcePath).find(isNamed);
}

/** From a path or key to its document. What the caller may not see is absent, and its source is not asked. */
export class Lookup {
  constructor(
    private readonly mounts: MountTable,
    private readonly call: Call,
  ) {}

  canSee(path: Path): boolean {
    return this.call.caller.sees(this.call.workspace, path) !== "nothing";
  }

  /** `path` is canonical, or an identifier path. */
  find(path: Path, freshness: Freshness): Awaitable<Located | undefined> {
    if (path.identifier !== undefined) return this.#byKey(path.identifier, freshness);
    return this.canSee(path) ? this.#at(this.mounts.place(path), freshness) : undefined;
  }

  /** The error for a missing node. A user who writes `/photo[2]` may mean a file of that name, so it says if one exists. */
  async explainMiss(path: Path): Promise<GraftwayError> {
    const { last, parent } = path;
    if (!last || !parent || last.index === 1) return notFound(path);

    const literal = parent.child(printSegment(last));
    const exists = await Promise.resolve(this.find(literal, {})).catch(() => undefined);
    return notFound(
      path,
      exists ? ` A node named ${quote(literal.name)} exists: its path is ${quote(literal.toString())}.` : "",
    );
  }

  #at(place: Place, freshness: Freshness): Awaitable<Located | undefined> {
    return andThen(place.mount.cache.get(place.sourcePath, this.call, freshness), ({ value, status }) => {
      if (value) return { place, document: value, cache: status };

      // A mount's ancestors show as empty folders where the source has no such nodes.
      const leadsOn = this.mounts.hasMountsBelow(place.path);
      return leadsOn ? { place, document: BARE_FOLDER, cache: status } : undefined;
    });
  }

  #byKey(key: string, freshness: Freshness): Awaitable<Located | undefined> {
    const { source, id, path } = parseKey(key);
    if (id === undefined) {
      const place = visiblePlace(this.call, this.mounts, source, path);
      return place && this.#at(place, freshness);
    }

    return andThen(this.mounts.cacheOf(source)?.locate(id, this.call, freshness), (found) => {
      const place = found && visiblePlace(this.call, this.mounts, source, found.path);
      return place && { place, document: found.document, cache: found.status };
    });
  }
}
