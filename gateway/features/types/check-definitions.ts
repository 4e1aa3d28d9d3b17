import { GraftwayError, messageOf, quote } from "../../../model/error.js";
import { isName } from "../../../model/name.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import { nearest } from "../../../model/text/nearest.js";
import {
  type ChildDefinition,
  type ItemDefinition,
  type NodeTypeDefinition,
  type PropertyDefinition,
  RESIDUAL,
} from "../../../model/types/definition.js";
import { isReferenceType, meetsConstraints, testsOf } from "./constraint.js";
import { convertExactly } from "./exact.js";
import { prefixOf, type TypeSet } from "./type-set.js";
import { someOf } from "./violation.js";

const MAX_TYPES = 10_000;
const MAX_SUPERTYPES = 200;
/** Below one new node. */
const MAX_AUTO_CREATED = 1000;

/** Refuses a set whose registered types are incomplete, or could never be met. */
export function checkDefinitions(types: TypeSet): void {
  if (types.registeredTypes.length > MAX_TYPES)
    throw new GraftwayError("exhausted", `There may be ${MAX_TYPES} node types.`);

  for (const type of types.registeredTypes)
    within(`The type ${type.name}`, () => checkSupertypes(types, type));
  for (const type of types.registeredTypes) {
    for (const property of type.properties)
      within(`The property ${property.name} of ${type.name}`, () => checkProperty(types, property));
    for (const child of type.children)
      within(`The child ${child.name} of ${type.name}`, () => checkChild(types, child));
  }

  const counts = new Map<string, number>();
  for (const { name } of types.registeredTypes)
    within(`The type ${name}`, () => countAutoCreated(types, name, [], counts));
}

function within(subject: string, check: () => unknown): void {
  try {
    check();
  } catch (error) {
    throw new GraftwayError("invalid", `${subject} is not valid. ${messageOf(error)}`);
  }
}

function checkSupertypes(types: TypeSet, { name, supertypes }: NodeTypeDefinition): void {
  checkName(types, name);
  if (types.lineageOf(name).size > MAX_SUPERTYPES) throw new Error(`It may extend ${MAX_SUPERTYPES} types.`);

  for (const supertype of supertypes) {
    definitionOf(types, supertype);
    if (types.lineageOf(supertype).has(name)) throw new Error(`It extends itself, through ${supertype}.`);
  }
}

function checkProperty(types: TypeSet, property: PropertyDefinition): void {
  const { type, multiple, defaults, constraints } = property;
  checkItem(types, property);
  testsOf(property);
  if (isReferenceType(type)) for (const target of constraints) definitionOf(types, target);
  if (defaults.length > 1 && !multiple) throw new Error("It has several defaults, but is not multiple.");

  for (const text of defaults) {
    const value = convertExactly(text, type);
    if (value === undefined) throw new Error(`Its default ${quote(text)} is not a ${type}.`);
    if (!meetsConstraints(value, property))
      throw new Error(`Its default ${quote(text)} does not meet ${someOf(constraints, " or ")}.`);
  }
}

function checkChild(types: TypeSet, child: ChildDefinition): void {
  const { requiredTypes, defaultType, autoCreated } = child;
  checkItem(types, child);
  for (const required of requiredTypes) definitionOf(types, required);

  if (defaultType === undefined) {
    if (autoCreated)
      throw new Error(`It is autocreated, so it needs a default type, such as = ${UNSTRUCTURED}.`);
    return;
  }
  const { mixin, abstract } = definitionOf(types, defaultType);
  if (autoCreated && (mixin || abstract))
    throw new Error(`Its default type ${defaultType} is ${mixin ? "a mixin" : "abstract"}.`);

  // A required mixin can be added to the child when it is made.
  const isUnmet = (type: string): boolean =>
    !types.lineageOf(defaultType).has(type) && (autoCreated || !definitionOf(types, type).mixin);
  const unmet = requiredTypes.find(isUnmet);
  if (unmet !== undefined) throw new Error(`Its default type ${defaultType} is not a ${unmet}.`);
}

function checkItem(types: TypeSet, { name, autoCreated, mandatory }: ItemDefinition): void {
  if (name !== RESIDUAL) checkName(types, name);
  else if (autoCreated || mandatory) throw new Error("Without a name it cannot be mandatory or autocreated.");
}

function checkName(types: TypeSet, name: string): void {
  if (!isName(name)) throw new Error(`${quote(name)} cannot be a name.`);

  const prefix = prefixOf(name);
  if (prefix === "" || types.namespaces.has(prefix)) return;
  throw new Error(`The prefix ${quote(prefix)} has no namespace. Declare one: <${prefix} = 'urn:example'>.`);
}

function definitionOf(types: TypeSet, name: string): NodeTypeDefinition {
  const definition = types.definitions.get(name);
  if (definition) return definition;

  const near = nearest(name, types.definitions.keys());
  const advice = near ? `Did you mean ${near}?` : "Define it in the same file, or register it first.";
  throw new Error(`It names the type ${name}, which does not exist. ${advice}`);
}

function countAutoCreated(
  types: TypeSet,
  type: string,
  above: string[],
  counts: Map<string, number>,
): number {
  const known = counts.get(type);
  if (known !== undefined) return known;
  if (above.includes(type)) throw new Error(`Its autocreated children never end: ${type} leads to itself.`);

  let count = 0;
  for (const { autoCreated, defaultType } of types.effective({ type, mixins: [] }).children) {
    if (autoCreated && defaultType)
      count += 1 + countAutoCreated(types, defaultType, [...above, type], counts);
    if (count > MAX_AUTO_CREATED) throw new Error(`It may autocreate ${MAX_AUTO_CREATED} nodes.`);
  }
  counts.set(type, count);
  return count;
}
