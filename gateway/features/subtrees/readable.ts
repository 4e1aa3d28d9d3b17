import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { Call, Visibility } from "../../base/call.js";
import type { SourceNode } from "../../base/paging.js";
import type { Place } from "../../tree/federation/mount-table.js";

/** A document as one caller may read it, or undefined if the caller may not see it. */
export type ReadFilter = (node: SourceNode) => CheckedDocument | undefined;

/** The mixin of a sequencer's output, and of the folders that it makes. */
export const DERIVED = "mode:derived";
/** For a caller who may write the top node, and therefore read all below it. */
export const unfiltered: ReadFilter = ({ document }) => document;

/** For nodes that are read from the store and not through the tree. */
export function readFilter(visibilityOf: (path: Path) => Visibility): ReadFilter {
  return ({ path, document }) => {
    const visibility = visibilityOf(path);
    if (visibility !== "name") return visibility === "all" ? document : undefined;

    const { id, parentId } = document;
    return { id, parentId, type: UNSTRUCTURED, mixins: [], properties: {} };
  };
}

/** For a subtree of an own tree, as it shows through the mount that the caller used. */
export function readFilterAt({ caller, workspace }: Call, { mount }: Place): ReadFilter {
  const { externalPath, path: root } = mount;
  return readFilter((path) =>
    externalPath.isAtOrAbove(path) ? caller.sees(workspace, path.rebase(externalPath, root)) : "nothing",
  );
}

/** For work that would take a hidden node for a removed one: it refuses where `filter` would leave something out. */
export function orForbidden(filter: ReadFilter, call: Call, top: Path): ReadFilter {
  return (node) => {
    if (filter(node) === node.document) return node.document;
    throw mayNotReadAll(call, top);
  };
}

export function mayNotReadAll({ caller }: Call, path: Path): GraftwayError {
  return new GraftwayError("forbidden", `${caller.name} may not read all of ${quote(String(path))}.`);
}
