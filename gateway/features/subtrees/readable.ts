import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { Scalar } from "../../../model/scalar.js";
import { propertyOf } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import type { SourceNode } from "../../base/paging.js";
import type { Place } from "../../tree/federation/mount-table.js";

/** A document as one caller may read it, or undefined if the caller may not see it. */
export type ReadFilter = (node: SourceNode) => CheckedDocument | undefined;

/** The mixin of a sequencer's output, and of the folders that it makes. */
export const DERIVED = "mode:derived";
/** Marks the top of a sequencer's output with the rule that made it, and with the path of its file. */
export const DERIVED_BY = "mode:derivedBy";
export const DERIVED_FROM = "mode:derivedFrom";

/** For a caller who may write the top node, and therefore read all below it. */
export const unfiltered: ReadFilter = ({ document }) => document;

/** For nodes that are read from the store and not through the tree. The node at `stored` shows at `shown`. */
function readFilter({ caller, workspace }: Call, stored: Path, shown: Path): ReadFilter {
  return ({ path, document }) => {
    const visibility = stored.isAtOrAbove(path)
      ? caller.sees(workspace, path.rebase(stored, shown))
      : "nothing";
    if (visibility !== "name") return visibility === "all" ? document : undefined;

    const { id, parentId } = document;
    return { id, parentId, type: UNSTRUCTURED, mixins: [], properties: {} };
  };
}

/** For a subtree of an own tree, as it shows through the mount that the caller used. */
export function readFilterAt(call: Call, { mount }: Place): ReadFilter {
  return readFilter(call, mount.externalPath, mount.path);
}

/** For a version, which can outlast the rule that made the output in it. So the output's own marks count too. */
export function versionFilter(call: Call, stored: Path, shown: Path): ReadFilter {
  const byPath = readFilter(call, stored, shown);
  return (node) => {
    const { properties } = node.document;
    const input = Object.hasOwn(properties, DERIVED_BY) ? propertyOf(properties, DERIVED_FROM) : undefined;
    const isPath = input instanceof Scalar && input.type === "path";
    return isPath && call.caller.sees(call.workspace, Path.parse(input.text)) !== "all"
      ? undefined
      : byPath(node);
  };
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
