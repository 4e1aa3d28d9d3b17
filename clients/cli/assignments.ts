import { convert, TARGET_TYPES, type TargetType } from "../../model/convert.js";
import { GraftwayError, messageOf, quote } from "../../model/error.js";
import { parseJson } from "../../model/text/json.js";
import { type Properties, propertyOf, type Value, type ValueList } from "../../model/value.js";

type Assignment = [name: string, value: Value];

/** `NAME=TEXT` is a string whatever it looks like, and `NAME:=JSON` is anything else. */
export function parseAssignment(text: string): Assignment {
  const [name, value] = split(text, "NAME=TEXT or NAME:=JSON");
  if (!name.endsWith(":")) return [name, value];

  const bare = name.slice(0, -1);
  try {
    return [bare, parseJson(value, `the value of ${quote(bare)}`)];
  } catch (error) {
    throw new GraftwayError("invalid", `${messageOf(error)} For plain text, write ${bare}=TEXT.`);
  }
}

/** `types` are the `NAME=TYPE` of `--as`, for the types that JSON lacks. */
export function parseProperties(assignments: readonly string[], types: readonly string[] = []): Properties {
  const properties = Object.fromEntries(assignments.map(parseAssignment));

  const converted = types.map((text): Assignment => {
    const [name, type] = split(text, "NAME=TYPE");
    const value = propertyOf(properties, name);
    if (value === undefined)
      throw new GraftwayError("invalid", `--as names ${quote(name)}, which is not being set.`);
    return [name, convert(value, typeNamed(type))];
  });
  return { ...properties, ...Object.fromEntries(converted) };
}

/** Each assignment is one element, and a name may be repeated. */
export function parseLists(assignments: readonly string[] = []): Record<string, ValueList> {
  const lists = new Map<string, Value[]>();
  for (const [name, value] of assignments.map(parseAssignment)) {
    lists.set(name, [...(lists.get(name) ?? []), value]);
  }
  return Object.fromEntries(lists);
}

/** An amount is a number with or without the colon. */
export function parseAmounts(assignments: readonly string[] = []): Properties {
  const amounts = assignments.map((text): Assignment => {
    const [name, amount] = split(text, "NAME=NUMBER");
    return [name.replace(/:$/, ""), parseJson(amount.replace(/^\+/, ""), `the amount of ${quote(name)}`)];
  });
  return Object.fromEntries(amounts);
}

function split(text: string, form: string): [string, string] {
  const equals = text.indexOf("=");
  const name = text.slice(0, Math.max(equals, 0));
  if (name === "" || name === ":") throw new GraftwayError("invalid", `Write ${form}, not ${quote(text)}.`);
  return [name, text.slice(equals + 1)];
}

function typeNamed(name: string): TargetType {
  const type = TARGET_TYPES.find((each) => each.toLowerCase() === name.toLowerCase());
  if (type) return type;
  throw new GraftwayError("invalid", `${quote(name)} is not a type. Use one of ${TARGET_TYPES.join(", ")}.`);
}
