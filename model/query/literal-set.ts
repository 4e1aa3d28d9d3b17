import type { Value } from "../value.js";
import { FAMILIES, type Family, familyOf, literalForms, valueKey } from "./compare.js";
import type { Truth } from "./truth.js";

/** The right side of IN: `value = a OR value = b OR …` in one hash lookup. */
export class LiteralSet {
  readonly #keys = new Set<string>();
  /** Families that some literal cannot be compared with. A miss there is unknown, not false. */
  readonly #uncertain = new Set<Family>();

  constructor(literals: readonly Value[]) {
    for (const literal of literals) {
      const forms = literalForms(literal);
      for (const family of FAMILIES) {
        const form = forms[family];
        if (form === undefined || Number.isNaN(form)) this.#uncertain.add(family);
        else this.#keys.add(valueKey(form));
      }
    }
  }

  /** Tests one value, not a list. */
  has(value: Value): Truth {
    if (this.#keys.has(valueKey(value))) return true;
    return Number.isNaN(value) || this.#uncertain.has(familyOf(value)) ? null : false;
  }
}
