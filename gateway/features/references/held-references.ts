import { Scalar } from "../../../model/scalar.js";
import { leavesOf, type Properties } from "../../../model/value.js";

/** In exported JCR content these point into a version history that the export leaves behind. */
const HISTORY_LINKS = new Set(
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
  const links: HeldReference[] = [];
  for (const [property, value] of Object.entries(properties)) {
    if (typeof value !== "object" || HISTORY_LINKS.has(property)) continue;

    for (const leaf of leavesOf(value)) {
      if (leaf instanceof Scalar && (leaf.type === "reference" || leaf.type === "weakReference"))
        links.push({ property, target: leaf.text, isWeak: leaf.type === "weakReference" });
    }
  }
  return links;
}
