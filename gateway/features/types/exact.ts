import { textOf, tryConvert } from "../../../model/convert.js";
import { numericOf, toBig } from "../../../model/query/number.js";
import { isDecimalText } from "../../../model/scalar.js";
import type { PropertyType } from "../../../model/types/definition.js";
import { isList, typed, type Value } from "../../../model/value.js";
import { keyOfId } from "../../base/references.js";

const BELOW_MILLISECONDS = /[.,]\d{3}0*[1-9]/;

/** One value as the type, or undefined if something would be lost: 2.5 is no long. */
export function convertExactly(value: Value, type: PropertyType): Value | undefined {
  const from = typed(value).type;
  if (type === "undefined" || from === type) return value;
  if (from === "tagged" || isList(value)) return undefined;

  const isText = ["string", "name", "path", "uri", "reference", "weakReference"].includes(from);
  switch (type) {
    case "long":
    case "double":
    case "decimal":
      return keepingNumber(value, tryConvert(value, type));
    case "date":
      if (typeof value === "string" && BELOW_MILLISECONDS.test(value)) return undefined;
      return from === "string" || from === "long" ? tryConvert(value, type) : undefined;
    case "string":
    case "boolean":
      return tryConvert(value, type);
    case "reference":
    case "weakReference":
      return isText ? tryConvert(keyOf(textOf(value) ?? ""), type) : undefined;
    case "binary":
    case "name":
    case "path":
    case "uri":
      return isText ? tryConvert(value, type) : undefined;
  }
}

/** JCR refers to a node by its bare id. */
function keyOf(text: string): string {
  return text === "" || /[:/]/.test(text) ? text : keyOfId(text);
}

function keepingNumber(value: Value, converted: Value | undefined): Value | undefined {
  if (converted === undefined) return undefined;

  const [before, after] = [value, converted].map((it) => textOf(it)?.trim().replace(/^\+/, "") ?? "");
  if (before === undefined || !isDecimalText(before)) return converted;

  const number = after !== undefined && isDecimalText(after) ? numericOf(converted) : undefined;
  return number !== undefined && toBig(number).eq(before) ? converted : undefined;
}
