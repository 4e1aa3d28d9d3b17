import Big from "big.js";
import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { PatchWrite } from "../../../connectors/sdk/write.js";
import { Binary } from "../../../model/binary.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Update } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { decimal, double, long } from "../../../model/scalar.js";
import {
  isList,
  patchProperties,
  propertyOf,
  sameValue,
  setField,
  typed,
  type Value,
  type ValueList,
} from "../../../model/value.js";
import { ListEdit } from "./list-edit.js";
import type { Conversion } from "./rule.js";

type PatchFields = Pick<PatchWrite, "set" | "unset" | "type" | "mixins">;

/** Gathers updates of one node into the plain sets and unsets that a connector takes. */
export class Patch {
  readonly #set = new Map<string, Value | ListEdit>();
  readonly #unset = new Set<string>();
  #type: string | undefined;
  #mixins: string[] | undefined;

  /** `path` is for messages. `conversions` apply to each value that an update writes, before the next one reads it. */
  constructor(
    private readonly before: CheckedDocument,
    private readonly path: Path,
    private readonly conversions: readonly Conversion[] = [],
  ) {}

  add(update: Update): this {
    this.#type = update.type ?? this.#type;
    this.#mixins = mixinsOf(update, this.#mixins ?? this.before.mixins) ?? this.#mixins;

    for (const [name, value] of Object.entries(update.set ?? {})) {
      if (!this.#isHeldHandle(name, value)) this.#write(name, this.#converted(name, value));
    }
    for (const name of update.unset ?? []) {
      this.#set.delete(name);
      this.#unset.add(name);
    }
    for (const [name, added] of Object.entries(update.addToList ?? {})) {
      this.#listEdit(name).add(this.#convertedItems(name, added));
    }
    for (const [name, gone] of Object.entries(update.removeFromList ?? {})) {
      if (this.#read(name) !== undefined) this.#listEdit(name).remove(gone);
    }
    for (const [name, step] of Object.entries(update.increment ?? {})) {
      const sum = add(valueOf(this.#read(name) ?? 0), step, this.#describe(name));
      this.#write(name, this.#converted(name, sum));
    }
    return this;
  }

  result(): PatchFields {
    const set: Record<string, Value> = {};
    for (const [name, value] of this.#set) setField(set, name, valueOf(value));
    return { set, unset: [...this.#unset], type: this.#type, mixins: this.#mixins };
  }

  /** A null counts as no value. */
  #read(name: string): Value | ListEdit | undefined {
    const isWritten = this.#set.has(name) || this.#unset.has(name);
    return (isWritten ? this.#set.get(name) : propertyOf(this.before.properties, name)) ?? undefined;
  }

  #write(name: string, value: Value | ListEdit): void {
    this.#set.set(name, value);
    this.#unset.delete(name);
  }

  /** A client that writes a node back sends the handles that it was given. */
  #isHeldHandle(name: string, value: Value): boolean {
    return value instanceof Binary && !value.hasBytes && sameValue(value, valueOf(this.#read(name) ?? null));
  }

  #listEdit(name: string): ListEdit {
    const old = this.#read(name) ?? [];
    if (old instanceof ListEdit) return old;
    if (!isList(old))
      throw new GraftwayError("invalid", `${this.#describe(name)} is a ${typed(old).type}, not a list.`);

    const edit = new ListEdit(old);
    this.#write(name, edit);
    return edit;
  }

  #converted(name: string, value: Value): Value {
    return this.conversions.reduce((converted, convert) => convert(name, converted), value);
  }

  #convertedItems(name: string, items: ValueList): ValueList {
    const converted = this.#converted(name, items);
    return isList(converted) ? converted : items;
  }

  #describe(name: string): string {
    return `${quote(name)} of ${this.path}`;
  }
}

export function patched(document: CheckedDocument, write: PatchWrite): CheckedDocument {
  const { type = document.type, mixins = document.mixins } = write;
  return {
    ...document,
    type,
    mixins,
    properties: patchProperties(document.properties, write.set, write.unset),
  };
}

export function mergePatches(first: PatchWrite, second: PatchWrite): PatchWrite {
  return {
    ...first,
    set: patchProperties(first.set, second.set, second.unset),
    unset: [...new Set([...first.unset.filter((name) => !Object.hasOwn(second.set, name)), ...second.unset])],
    type: second.type ?? first.type,
    mixins: second.mixins ?? first.mixins,
  };
}

function valueOf(value: Value | ListEdit): Value {
  return value instanceof ListEdit ? value.result() : value;
}

function mixinsOf(
  { addMixins = [], removeMixins = [] }: Update,
  before: readonly string[],
): string[] | undefined {
  if (addMixins.length + removeMixins.length === 0) return undefined;

  const removed = new Set(removeMixins);
  return [...new Set([...before, ...addMixins])].filter((mixin) => !removed.has(mixin));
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
