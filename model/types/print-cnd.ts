import { CHILD_FLAGS, PROPERTY_FLAGS, TYPE_FLAGS, type Flag } from "./cnd-keywords.js";
import { printName, printString } from "./cnd-strings.js";
import { QUERY_OPERATORS, RESIDUAL } from "./definition.js";
import type {
  ChildDefinition,
  CndDocument,
  Definition,
  ItemDefinition,
  NodeTypeDefinition,
  PropertyDefinition,
} from "./definition.js";

/** CND with keywords in full and defaults left out. `parseCnd` reads it back as an equal document. */
export function printCnd({ namespaces, types }: CndDocument): string {
  const declarations = namespaces.map(({ prefix, uri }) => `<${printName(prefix)} = ${printString(uri)}>\n`);
  const blocks = [declarations.join(""), ...types.map(printNodeType)];
  return blocks.filter(Boolean).join("\n");
}

function printNodeType(type: NodeTypeDefinition): string {
  const heading = words(
    `[${printName(type.name)}]`,
    clause(type, "supertypes", ">", type.supertypes.map(printName)),
    ...flags(
      type,
      TYPE_FLAGS.filter(({ field, value }) => !(field === "queryable" && value)),
    ),
    clause(type, "primaryItem", "primaryitem", optionalName(type.primaryItem)),
    ...extensions(type),
  );
  const items = [...type.properties.map(printProperty), ...type.children.map(printChild)];
  return `${[heading, ...items].join("\n  ")}\n`;
}

function printProperty(property: PropertyDefinition): string {
  const { queryOperators } = property;
  const hasAllOperators = QUERY_OPERATORS.every((operator) => queryOperators.includes(operator));
  return words(
    `- ${itemName(property)}`,
    `(${property.variants.includes("type") ? "?" : property.type.toLowerCase()})`,
    clause(property, "defaults", "=", property.defaults.map(printString)),
    ...flags(property, PROPERTY_FLAGS),
    versionAction(property),
    clause(
      property,
      "queryOperators",
      "queryops",
      hasAllOperators ? [] : [printString(queryOperators.join(", "))],
    ),
    clause(property, "constraints", "<", property.constraints.map(printString)),
    ...extensions(property),
  );
}

function printChild(child: ChildDefinition): string {
  return words(
    `+ ${itemName(child)}`,
    `(${child.variants.includes("requiredTypes") ? "?" : child.requiredTypes.map(printName).join(", ")})`,
    clause(child, "defaultType", "=", optionalName(child.defaultType)),
    ...flags(child, CHILD_FLAGS),
    versionAction(child),
    ...extensions(child),
  );
}

function clause(owner: Definition, field: string, start: string, values: readonly string[]): string {
  if (owner.variants.includes(field)) return `${start} ?`;
  return values.length === 0 ? "" : `${start} ${values.join(", ")}`;
}

function flags<Owner extends Definition>(owner: Owner, all: readonly Flag<Owner>[]): string[] {
  return all.map(({ field, value, spellings: [keyword] }) => {
    if (owner.variants.includes(field)) return `${keyword}?`;
    return owner[field] === value ? keyword : "";
  });
}

function versionAction({ variants, onParentVersion }: ItemDefinition): string {
  if (variants.includes("onParentVersion")) return "OPV?";
  return onParentVersion === "copy" ? "" : onParentVersion;
}

function extensions(owner: Definition): string[] {
  return owner.extensions.map(({ name, value }) => `{${name} ${printString(value)}}`);
}

const itemName = ({ name }: ItemDefinition): string => (name === RESIDUAL ? name : printName(name));
const optionalName = (name: string | undefined): string[] => (name === undefined ? [] : [printName(name)]);
const words = (...parts: string[]): string => parts.filter(Boolean).join(" ");
