import type { Term } from "../../../../model/query/model.js";
import { termsIn } from "../../../../model/query/terms.js";

/** The selectors that a bound term reads. */
export function selectorsIn(term: Term): string[] {
  const selectors = termsIn(term).map(selectorOf);
  return [...new Set(selectors.filter((selector) => selector !== undefined))];
}

/** The selector that a term reads itself, not through the terms inside it. */
export function selectorOf(term: Term): string | undefined {
  if ("names" in term) return term.names[0];
  return "selector" in term ? term.selector : undefined;
}

export function countsChildren(term: Term): boolean {
  return termsIn(term).some((part) => part.kind === "node" && part.function === "childCount");
}
