import { quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { nearest } from "../../../model/text/nearest.js";
import { isList, typed, type Value, type ValueList } from "../../../model/value.js";
import { meetsConstraints } from "./constraint.js";
import { type EffectiveType, groupsOf, type InheritedProperty } from "./effective-type.js";
import { convertExactly } from "./exact.js";
import { describeValue, someOf, type TypeRequirement, violation } from "./violation.js";

interface PropertyFault {
  readonly rule: TypeRequirement;
  readonly value: Value;
  /** What the definition asks for. */
  readonly wanted: string;
}

export function valuesOf(value: Value): ValueList {
  return isList(value) ? value : [value];
}

/** The value as its definition wants it, if that loses nothing. Otherwise it stays, to be refused by `checkProperty`. */
export function fitProperty(type: EffectiveType, name: string, value: Value): Value {
  if (type.leavesFree(name)) return value;

  const definitions = type.propertiesNamed(name);
  if (value === null || definitions.some((definition) => !faultOf(value, definition))) return value;

  const candidates = definitions.flatMap((definition) => {
    const converted = convertFor(definition, value);
    return converted === undefined ? [] : [{ converted, definition }];
  });
  const best =
    candidates.find(({ converted, definition }) => !faultOf(converted, definition)) ?? candidates[0];
  return best ? best.converted : value;
}

export function checkProperty(type: EffectiveType, path: Path, name: string, value: Value): void {
  if (type.leavesFree(name)) return;

  const definitions = type.propertiesNamed(name);
  if (definitions.length === 0) {
    const near = nearest(
      name,
      type.properties.map((property) => property.name),
    );
    const advice = near ? `Did you mean ${quote(near)}?` : "Unset it, or add a mixin that has it.";
    const text = `cannot have the property ${quote(name)}: ${type.label} does not define it. ${advice}`;
    throw violation(path, "undefined-property", name, text);
  }
  if (value === null) return;

  for (const group of groupsOf(definitions)) {
    if (group.some((definition) => !faultOf(value, definition))) continue;

    const closest = group.find(({ multiple }) => multiple === isList(value)) ?? group[0];
    const fault = closest && faultOf(value, closest);
    if (!fault) continue;
    const text = `cannot have ${describeValue(fault.value)} in ${quote(name)}: ${closest.declaredBy} requires ${fault.wanted}.`;
    throw violation(path, fault.rule, name, text);
  }
}

function convertFor({ type, multiple }: InheritedProperty, value: Value): Value | undefined {
  if (!multiple) return isList(value) ? undefined : convertExactly(value, type);

  const items = valuesOf(value).map((item) => convertExactly(item, type));
  return items.every((item) => item !== undefined) ? items : undefined;
}

function faultOf(value: Value, definition: InheritedProperty): PropertyFault | undefined {
  const { type, multiple, constraints } = definition;
  if (isList(value) && !multiple) return { rule: "multiple", value, wanted: "a single value" };

  for (const item of valuesOf(value)) {
    if (type !== "undefined" && typed(item).type !== type)
      return { rule: "property-type", value: item, wanted: `a ${type}` };
    if (!meetsConstraints(item, definition))
      return { rule: "constraint", value: item, wanted: `a value that meets ${someOf(constraints, " or ")}` };
  }
  return multiple && !isList(value) ? { rule: "multiple", value, wanted: "a list" } : undefined;
}
