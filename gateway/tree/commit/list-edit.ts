import { hash } from "node:crypto";
import { Binary } from "../../../model/binary.js";
import { Scalar } from "../../../model/scalar.js";
import { isList, isObject, sameValue, type Value, type ValueList } from "../../../model/value.js";

/** Additions to a list and removals from it. However many there are, the list is gone through once, at the end. */
export class ListEdit {
  readonly #items: Value[];
  /** By `keyOf` the value: its last removal, which takes only the items that the list had by then. */
  readonly #removals = new Map<string, { readonly value: Value; readonly length: number }>();

  constructor(list: ValueList) {
    this.#items = [...list];
  }

  add(values: ValueList): void {
    for (const value of values) this.#items.push(value);
  }

  remove(values: ValueList): void {
    for (const value of values) this.#removals.set(keyOf(value), { value, length: this.#items.length });
  }

  result(): ValueList {
    if (this.#removals.size === 0) return this.#items;

    return this.#items.filter((item, i) => {
      const removal = this.#removals.get(keyOf(item));
      return !removal || i >= removal.length || !sameValue(item, removal.value);
    });
  }
}

/** Equal values have the same key. Different values have different keys, but for binaries that are still streams. */
function keyOf(value: Value): string {
  if (typeof value === "string") return `${value.length}"${value}`;
  if (isList(value)) return `[${value.map(keyOf).join()}]`;
  if (isObject(value)) {
    const fields = Object.entries(value).map(([name, field]) => `${keyOf(name)}:${keyOf(field)}`);
    return `{${fields.sort().join()}}`;
  }

  if (value instanceof Binary)
    return `binary ${value.sha256 ?? (value.data ? hash("sha256", value.data) : String(value.size))}`;
  if (value instanceof Scalar) return `${value.type} ${keyOf(value.text)} ${keyOf(value.tag)}`;
  if (value instanceof Date) return `date ${value.getTime()}`;
  return Object.is(value, -0) ? "-0" : String(value);
}
