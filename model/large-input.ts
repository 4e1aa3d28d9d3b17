import type { Steps } from "./async/steps.js";
import { MAX_VALUE_DEPTH } from "./limits.js";
import { type Properties, setField, type Value } from "./value.js";
import { isPlainObject, toProperties, toValue } from "./value-input.js";
import { rememberSize, sizeOfMember } from "./value-size.js";

/** This many values take a few milliseconds to check. */
const VALUES_PER_STEP = 10_000;

/**
 * Does what `toProperties` does, in steps, for one document or for many in a row. A large list or object is taken
 * apart here, and each small part goes to `toValue`.
 */
export class SteppedInput {
  #sincePause = 0;

  *toProperties(input: unknown): Steps<Properties> {
    const isLarge = this.#isLarge(input) && isPlainObject(input);
    const properties = isLarge ? yield* this.#fields(input, undefined, 0) : toProperties(input);
    if (this.isPauseDue()) yield;
    return properties;
  }

  /** Counts as one value's worth of work. */
  isPauseDue(): boolean {
    if (++this.#sincePause < VALUES_PER_STEP) return false;
    this.#sincePause = 0;
    return true;
  }

  *#fields(input: Record<string, unknown>, owner: string | undefined, depth: number): Steps<Properties> {
    const fields: Record<string, Value> = {};
    let size = 0;
    // Listing a huge object's names is a long step by itself, and counting its values has just done that.
    yield;
    for (const name of Object.keys(input)) {
      const given = input[name];
      if (given === undefined) continue;

      const label = owner ?? name;
      const value = this.#isLarge(given)
        ? yield* this.#large(given, label, depth)
        : toValue(given, label, depth);
      setField(fields, name.toWellFormed(), value);
      size += sizeOfMember(value, name);
      if (this.isPauseDue()) yield;
    }
    rememberSize(fields, size);
    return fields;
  }

  *#items(input: readonly unknown[], name: string, depth: number): Steps<Value> {
    const items: Value[] = [];
    let size = 0;
    for (const given of input) {
      const value = this.#isLarge(given)
        ? yield* this.#large(given, name, depth)
        : toValue(given ?? null, name, depth);
      items.push(value);
      size += sizeOfMember(value);
      if (this.isPauseDue()) yield;
    }
    rememberSize(items, size);
    return items;
  }

  *#large(input: unknown, name: string, depth: number): Steps<Value> {
    if (depth <= MAX_VALUE_DEPTH && Array.isArray(input)) return yield* this.#items(input, name, depth + 1);
    if (depth <= MAX_VALUE_DEPTH && isPlainObject(input)) return yield* this.#fields(input, name, depth + 1);
    return toValue(input, name, depth);
  }

  #isLarge(input: unknown): boolean {
    const count = countValues(input, VALUES_PER_STEP, 0);
    this.#sincePause += count;
    return count >= VALUES_PER_STEP;
  }
}

/** Stops counting at `limit`, and below the depth that a value may have. */
function countValues(input: unknown, limit: number, depth: number): number {
  if (typeof input !== "object" || depth > MAX_VALUE_DEPTH) return 1;

  let count = 1;
  if (Array.isArray(input)) {
    for (let i = 0; i < input.length && count < limit; i++)
      count += countValues(input[i], limit - count, depth + 1);
  } else if (isPlainObject(input)) {
    for (const name in input) {
      count += countValues(input[name], limit - count, depth + 1);
      if (count >= limit) break;
    }
  }
  return count;
}
