import { BSONType } from "mongodb";
import type { Steps } from "../../../model/async/steps.js";
import { eachField, type Element } from "./element.js";
import { type BsonFields, restateExactly } from "./write.js";

/** A few milliseconds of the densest values. */
const BYTES_PER_STEP = 2 ** 14;

/**
 * The fields of an object or array as the driver writes them, in steps. If the driver would not write the very same
 * bytes, it gives the name of the field that is to blame.
 */
export function* restateFields(parent: Element): Steps<BsonFields | string> {
  const fields: BsonFields = new Map();
  let sincePause = 0;

  for (const { name, field, size } of eachField(parent)) {
    const value = size > BYTES_PER_STEP ? yield* restateLarge(field) : restateExactly(field);
    if (value === undefined || fields.has(name)) return name;
    fields.set(name, value);

    sincePause += size;
    if (sincePause < BYTES_PER_STEP) continue;
    sincePause = 0;
    yield;
  }
  return fields;
}

function* restateLarge(element: Element): Steps<unknown> {
  if (element.type !== BSONType.object && element.type !== BSONType.array) return restateExactly(element);

  const fields = yield* restateFields(element);
  if (typeof fields === "string") return undefined;
  return element.type === BSONType.array ? [...fields.values()] : fields;
}
