import { BSONType } from "mongodb";
import type { Steps } from "../../../model/async/steps.js";
import { type Properties, setField, type Value } from "../../../model/value.js";
import type { ListHints } from "../../sdk/connector.js";
import { eachField, type Element, rootOf } from "./element.js";
import { readProperties, readValue } from "./read.js";

/** A few milliseconds of the densest values. */
const BYTES_PER_STEP = 2 ** 17;

/**
 * Reads documents in steps. A large list or object is taken apart here, and each small part goes to `readValue`.
 * What the hints say is not wanted is never converted.
 */
export class SteppedReader {
  readonly #wanted: ReadonlySet<string> | undefined;
  readonly #maxPropertySize: number;
  #sincePause = 0;

  constructor({ properties, maxPropertySize = Infinity }: ListHints = {}) {
    this.#wanted = properties && new Set(properties);
    this.#maxPropertySize = maxPropertySize;
  }

  *read(document: Buffer): Steps<{ properties: Properties; omitted?: string[] }> {
    if (this.#isPauseDue(0)) yield;
    if (!this.#wanted && document.length <= Math.min(BYTES_PER_STEP, this.#maxPropertySize)) {
      this.#sincePause += document.length;
      return { properties: readProperties(rootOf(document)) };
    }

    const omitted: string[] = [];
    const properties = yield* this.#fields(rootOf(document), (name, size) => {
      if (this.#wanted?.has(name) === false) return false;
      if (size > this.#maxPropertySize) omitted.push(name);
      return size <= this.#maxPropertySize;
    });
    return { properties, omitted: omitted.length > 0 ? omitted : undefined };
  }

  *#fields(object: Element, isRead?: (name: string, size: number) => boolean): Steps<Properties> {
    const fields: Record<string, Value> = {};
    for (const { name, field, size } of eachField(object)) {
      if (isRead?.(name, size) ?? true)
        setField(fields, name, size > BYTES_PER_STEP ? yield* this.#large(field) : readValue(field));
      if (this.#isPauseDue(size)) yield;
    }
    return fields;
  }

  *#large(element: Element): Steps<Value> {
    if (element.type === BSONType.object) return yield* this.#fields(element);
    if (element.type !== BSONType.array) return readValue(element);

    const items: Value[] = [];
    for (const { field, size } of eachField(element)) {
      items.push(size > BYTES_PER_STEP ? yield* this.#large(field) : readValue(field));
      if (this.#isPauseDue(size)) yield;
    }
    return items;
  }

  #isPauseDue(bytesRead: number): boolean {
    this.#sincePause += bytesRead;
    if (this.#sincePause < BYTES_PER_STEP) return false;
    this.#sincePause = 0;
    return true;
  }
}
