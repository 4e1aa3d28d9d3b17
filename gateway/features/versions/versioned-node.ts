import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL, parseKey } from "../../../model/key.js";
import { Path } from "../../../model/path.js";
import { type Call, requirePermission, type Visibility } from "../../base/call.js";
import { ROOT_ID } from "../../storage/repository/ref.js";
import type { Repository } from "../../storage/repository/repository.js";
import type { Reader, Store } from "../../storage/store/store.js";
import type { Federation } from "../../tree/federation/federation.js";
import { notFound, readablePlace } from "../../tree/federation/lookup.js";
import type { Place } from "../../tree/federation/mount-table.js";
import type { Tree } from "../../tree/federation/tree.js";
import { derivedFrom } from "../sequencers/derivations.js";
import { InputPattern } from "../sequencers/pattern.js";
import { readFilter, type ReadFilter } from "../subtrees/readable.js";
import { ownPlace } from "../subtrees/walk.js";
import { History, lastCheckedInAt, type VersionRow } from "./history.js";

export interface VersionedParts {
  readonly federation: Federation;
  readonly repository: Repository;
  readonly store: Store;
}

/** A version, with the place at which the caller would have seen its node then. */
export interface Version {
  readonly row: VersionRow;
  readonly place: Place;
}

/** Where a versioned node stands in its archive. A root's id can only be that of the archive's root. */
export function archiveTop(id: string): Path {
  return id === ROOT_ID ? Path.root : Path.of("top");
}

/** What a caller may read of a version: what it could read if the nodes still stood where they were checked in. */
export function filterOf(call: Call, version: Version): ReadFilter {
  return readFilter(visibilityIn(call, version));
}

/** By a path in the version's archive. */
function visibilityIn({ caller, workspace }: Call, { row, place }: Version): (path: Path) => Visibility {
  const top = archiveTop(row.nodeId);
  const rules = (row.derivations ?? []).map(([input, output]) => ({
    workspace,
    input: new InputPattern(input),
    output: Path.parse(output),
  }));

  return (path) => {
    const inputs = derivedFrom(rules, workspace, path.rebase(top, place.sourcePath));
    const answers = [path.rebase(top, place.path), ...inputs].map((it) => caller.sees(workspace, it));
    return answers.includes("nothing") ? "nothing" : answers.includes("name") ? "name" : "all";
  };
}

/** A node's versions as one caller sees them: those checked in at a path that they can read. */
export class VersionedNode {
  /** A node that was removed is found by its key, or by the path at which it was checked in. */
  static async open(parts: VersionedParts, call: Call, target: Path): Promise<VersionedNode> {
    const view = parts.federation.tree(call);
    if (await view.find(target, { maxAge: 0 })) {
      const place = await ownPlace(view, target, "versioned");
      return new VersionedNode(view, target, new History(call.workspace, place.id), place);
    }

    const id = await parts.store.read(async (snapshot) => {
      const former = await formerId(snapshot, view, target);
      const tree = parts.repository.reading(snapshot, call.workspace);
      return former === undefined || (await tree.locate(former, call.signal)) ? undefined : former;
    });
    if (id === undefined) throw notFound(target);

    const removed = new VersionedNode(view, target, new History(call.workspace, id), undefined);
    if ((await removed.versions(parts.store).next()).done) throw notFound(target);
    return removed;
  }

  private constructor(
    readonly view: Tree,
    readonly target: Path,
    readonly history: History,
    /** Undefined if the node was removed. */
    readonly place: Place | undefined,
  ) {}

  /** Oldest first. No snapshot is held between pages, so a slow client holds none. */
  async *versions(store: Store): AsyncGenerator<Version> {
    for await (const { row } of this.history.all(store)) {
      const version = this.#visible(row);
      if (version) yield version;
    }
  }

  #visible(row: VersionRow): Version | undefined {
    const place = readablePlace(this.view.call, this.view.mounts, LOCAL, Path.parse(row.path));
    const isReadable =
      place && visibilityIn(this.view.call, { row, place })(archiveTop(row.nodeId)) === "all";
    return isReadable ? { row, place } : undefined;
  }

  /** By its name or by a label. */
  async version(reader: Reader, name: string): Promise<Version> {
    const row = await this.history.find(reader, name);
    const version = row && this.#visible(row);
    if (version) return version;

    const message = `${quote(String(this.target))} has no version or label ${quote(name)}.`;
    throw new GraftwayError("not-found", message, { reason: "NO_SUCH_VERSION" });
  }

  /** The same, for a caller who may write the node. */
  async writableVersion(reader: Reader, name: string): Promise<Version> {
    const version = await this.version(reader, name);
    requirePermission(this.view.call, "write", (this.place ?? version.place).path);
    return version;
  }
}

async function formerId(reader: Reader, { mounts, call }: Tree, target: Path): Promise<string | undefined> {
  if (target.identifier !== undefined) {
    const { source, id } = parseKey(target.identifier);
    return source === LOCAL ? id : undefined;
  }

  const { mount, sourcePath } = mounts.place(target);
  const isReadable = mount.source.name === LOCAL && call.caller.sees(call.workspace, target) === "all";
  return isReadable ? await lastCheckedInAt(reader, call.workspace, sourcePath) : undefined;
}
