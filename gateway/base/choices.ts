import { quote } from "../../model/error.js";
import { nearest } from "../../model/text/nearest.js";

/** A sentence that offers the nearest choice, or else all of them. */
export function offerChoices(word: string, choices: readonly string[]): string {
  const near = nearest(word, choices);
  if (near !== undefined) return `Did you mean ${quote(near)}?`;
  return choices.length === 0 ? "None is expected here." : `Choose from: ${choices.join(", ")}.`;
}
