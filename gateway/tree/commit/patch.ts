import Big from "big.js";
import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { PatchWrite } from "../../../connectors/sdk/write.js";
import { Binary } from "../../../model/binary.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Update } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { decimal, double, long } from "../../../model/scalar.js";
import { isList, propertyOf, sameValue, typed, type Value, type ValueList } from "../../../model/value.js";

type Patch = Pick<PatchWrite, "set" | "unset" | "type" | "mixins">;

/** An update as the plain sets and unsets that a connector takes. `path` is for messages. */
export function patchOf(update: Update, before: CheckedDocument, path: Path): Patch {
  const set = new Map(Object.entries(update.set ?? {}));
  const unset = new Set(update.unset);
  for (const name of unset) set.delete(name);

  for (const [name, value] of set) {
    // A client that writes a node back sends the handles that it was given.
    if (value instanceof Binary && !value.hasBytes && sameValue(value, propertyOf(before.properties, name)))
      set.delete(name);
  }

  const change = (
    name: string,
    compute: (old: Value | undefined, what: string) => Value | undefined,
  ): void => {
    const old = set.has(name) || unset.has(name) ? set.get(name) : propertyOf(before.properties, name);
    const value = compute(old ?? undefined, `${quote(name)} of ${path}`);
    if (value === undefined) return;
    set.set(name, value);
    unset.delete(name);
  };

  for (const [name, added] of Object.entries(update.addToList ?? {})) {
    change(name, (old, what) => [...listOf(old, what), ...added]);
  }
  for (const [name, gone] of Object.entries(update.removeFromList ?? {})) {
    const stays = (item: Value): boolean => !gone.some((other) => sameValue(item, other));
    change(name, (old, what) => (old === undefined ? undefined : listOf(old, what).filter(stays)));
  }
  for (const [name, step] of Object.entries(update.increment ?? {})) {
    change(name, (old, what) => add(old ?? 0, step, what));
  }
  return {
    set: Object.fromEntries(set),
    unset: [...unset],
    type: update.type,
    mixins: mixinsOf(update, before),
  };
}

function mixinsOf(
  { addMixins = [], removeMixins = [] }: Update,
  before: CheckedDocument,
): string[] | undefined {
  if (addMixins.length + removeMixins.length === 0) return undefined;
  return [...new Set([...before.mixins, ...addMixins])].filter((mixin) => !removeMixins.includes(mixin));
}

function listOf(value: Value | undefined, what: string): ValueList {
  if (value === undefined || isList(value)) return value ?? [];
  throw new GraftwayError("invalid", `${what} is a ${typed(value).type}, not a list.`);
}

/** Longs stay exact, a decimal keeps the larger scale, and a double makes a double. */
function add(value: Value, step: Value, what: string): Value {
  const [a, b] = [numberOf(value, what), numberOf(step, `The increment for ${what}`)];
  if (typeof a === "bigint" && typeof b === "bigint") return long(a + b);

  const isDecimal = typeof a === "string" || typeof b === "string";
  if (!isDecimal || [a, b].some((it) => typeof it === "number" && !Number.isFinite(it)))
    return double(Number(a) + Number(b));

  const [left, right] = [String(a).replace(/^\+/, ""), String(b).replace(/^\+/, "")];
  return decimal(new Big(left).plus(right).toFixed(Math.max(scaleOf(left), scaleOf(right))));
}

/** A long as a bigint, a double as a number, a decimal as its text. */
function numberOf(value: Value, what: string): bigint | number | string {
  const found = typed(value);
  if (found.type === "long" || found.type === "double" || found.type === "decimal") return found.value;
  throw new GraftwayError("invalid", `${what} is a ${found.type}, not a number.`);
}

function scaleOf(text: string): number {
  const [digits = "", exponent = "0"] = text.split(/e/i);
  return Math.max((digits.split(".")[1]?.length ?? 0) - Number(exponent), 0);
}
