import { leavesOf, type Properties } from "../../../model/value.js";
import { holdsReferences, isReference } from "../../base/references.js";

/** In exported JCR content these point into a version history that the export leaves behind. */
const HISTORY_REFERENCES = new Set(
  ["versionHistory", "baseVersion", "predecessors", "mergeFailed", "activity", "configuration"].map(
    (local) => `jcr:${local}`,
  ),
);

/** One reference that a node holds. */
export interface HeldReference {
  readonly property: string;
  /** A key. */
  readonly target: string;
  readonly isWeak: boolean;
}

/** However deep in lists and objects they lie. */
export function referencesIn(properties: Properties): HeldReference[] {
  // Most nodes hold none, and are spared the search by name.
  if (!holdsReferences(properties)) return [];

  const references: HeldReference[] = [];

  for (const [property, value] of Object.entries(properties)) {
    if (typeof value !== "object" || HISTORY_REFERENCES.has(property)) continue;

    for (const leaf of leavesOf(value).filter(isReference))
      references.push({ property, target: leaf.text, isWeak: leaf.type === "weakReference" });
  }
  return references;
}
