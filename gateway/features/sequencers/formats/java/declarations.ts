import type { Node } from "web-tree-sitter";
import type { Output, OutputChild } from "../../../../../connectors/sdk/sequencer.js";
import type { PropertiesInput } from "../../../../../model/value-input.js";

const TYPE_KINDS = new Map([
  ["class_declaration", "class"],
  ["enum_declaration", "enum"],
  ["record_declaration", "record"],
  ["interface_declaration", "interface"],
  ["annotation_type_declaration", "annotation"],
]);

const MAX_VALUE_LENGTH = 1000;

/** What a Java file declares. */
export function sourceNode(root: Node): Output {
  const [packageName] = childrenOf(root, "package_declaration").map(qualifiedName);
  const [module] = childrenOf(root, "module_declaration").map((declaration) => fieldOf(declaration, "name"));
  const imports = childrenOf(root, "import_declaration").map(qualifiedName);
  return {
    type: "java:source",
    properties: { package: packageName, module, imports },
    children: declarationsIn(root, packageName ?? ""),
  };
}

function qualifiedName(declaration: Node): string {
  const parts = itemsOf(declaration).filter((part) => !part.type.endsWith("annotation"));
  return parts.map(sourceOf).join(".");
}

/** The types and members declared in a file or a type's body. `scope` is the qualified name of that. */
function declarationsIn(body: Node | null, scope: string): OutputChild[] {
  return itemsOf(body).flatMap((member) => {
    switch (member.type) {
      case "field_declaration":
      case "constant_declaration":
        return childrenOf(member, "variable_declarator").map((variable) =>
          variableNode(member, variable, "java:field"),
        );
      case "method_declaration":
      case "annotation_type_element_declaration":
        return callableNode(member, "java:method");
      case "constructor_declaration":
      case "compact_constructor_declaration":
        return callableNode(member, "java:constructor");
      case "enum_constant":
        return declare(member, "java:enumConstant", nameOf(member), {});
      case "enum_body_declarations":
        return declarationsIn(member, scope);
      default:
        return TYPE_KINDS.has(member.type) ? typeNode(member, scope) : [];
    }
  });
}

function typeNode(type: Node, scope: string): OutputChild {
  const name = nameOf(type);
  const qualifiedName = scope === "" ? name : `${scope}.${name}`;
  const listed = (clause: string): Node[] => childrenOf(type, clause).flatMap(itemsOf).flatMap(itemsOf);

  const properties = {
    kind: TYPE_KINDS.get(type.type),
    qualifiedName,
    typeParameters: fieldOf(type, "type_parameters"),
    extends: sourcesOf([...itemsOf(type.childForFieldName("superclass")), ...listed("extends_interfaces")]),
    implements: sourcesOf(listed("super_interfaces")),
  };
  const components = parameterNodes(type, "java:field");
  const members = declarationsIn(type.childForFieldName("body"), qualifiedName);
  return declare(type, "java:type", name, properties, [...components, ...members]);
}

function callableNode(callable: Node, nodeType: string): OutputChild {
  const parameters = parameterNodes(callable, "java:parameter");
  const properties = {
    returnType: fieldOf(callable, "type"),
    typeParameters: fieldOf(callable, "type_parameters"),
    parameterTypes: parameters.map((parameter) => parameter.properties?.type ?? null),
    throws: sourcesOf(childrenOf(callable, "throws").flatMap(itemsOf)),
    default: valueOf(callable),
  };
  return declare(callable, nodeType, nameOf(callable), properties, parameters);
}

function parameterNodes(owner: Node, nodeType: string): OutputChild[] {
  const list = owner.childForFieldName("parameters");
  return childrenOf(list, "formal_parameter", "spread_parameter").map((parameter) => {
    const [variable = parameter] = childrenOf(parameter, "variable_declarator");
    return variableNode(parameter, variable, nodeType);
  });
}

/** One declaration can hold several variables, each with brackets of its own: `int a, b[]`. */
function variableNode(declaration: Node, variable: Node, nodeType: string): OutputChild {
  const [written] = itemsOf(declaration).filter((part) => part.type !== "modifiers");
  const suffix = declaration.type === "spread_parameter" ? "..." : (fieldOf(variable, "dimensions") ?? "");
  const properties = { type: written && sourceOf(written) + suffix, value: valueOf(variable) };
  return declare(declaration, nodeType, nameOf(variable), properties);
}

/** A node with what every declaration has: a name, a line, modifiers and annotations. */
function declare(
  declaration: Node,
  type: string,
  name: string,
  properties: PropertiesInput,
  members: readonly OutputChild[] = [],
): OutputChild {
  const modifiers = childrenOf(declaration, "modifiers");
  // One that follows a method's type parameters stands outside the modifiers.
  const annotations = [...modifiers, declaration].flatMap((part) =>
    childrenOf(part, "annotation", "marker_annotation"),
  );
  const keywords = modifiers.flatMap((part) => part.children).filter((modifier) => !modifier.isNamed);

  return {
    name,
    type,
    properties: {
      name,
      ...properties,
      line: declaration.startPosition.row + 1,
      modifiers: sourcesOf(keywords),
      annotations: annotations.length > 0 ? annotations.map(nameOf) : undefined,
    },
    children: [...annotations.map(annotationNode), ...members],
  };
}

function annotationNode(annotation: Node): OutputChild {
  const name = nameOf(annotation);
  const values = itemsOf(annotation.childForFieldName("arguments")).map((argument) => {
    const key = fieldOf(argument, "key");
    return key === undefined ? (["value", sourceOf(argument)] as const) : ([key, valueOf(argument)] as const);
  });
  return {
    name: `@${name}`,
    type: "java:annotation",
    properties: { name, values: Object.fromEntries(values) },
  };
}

function nameOf(node: Node): string {
  return fieldOf(node, "name") ?? "_";
}

function valueOf(node: Node): string | undefined {
  return fieldOf(node, "value")?.slice(0, MAX_VALUE_LENGTH);
}

function sourcesOf(nodes: readonly Node[]): string[] | undefined {
  return nodes.length > 0 ? nodes.map(sourceOf) : undefined;
}

/** The children of a node that have one of the given types. */
function childrenOf(node: Node | null, ...types: readonly string[]): Node[] {
  return node?.children.filter((child) => types.includes(child.type)) ?? [];
}

/** The parts of a list, without its punctuation and comments. */
function itemsOf(node: Node | null): Node[] {
  return node?.namedChildren.filter((child) => !child.isExtra) ?? [];
}

/** A node's source on one line, without comments. */
function sourceOf(node: Node): string {
  const comments = node.descendantsOfType(["line_comment", "block_comment"]);
  const text = comments.reduce((rest, comment) => rest.replace(comment.text, ""), node.text);
  return node.type === "string_literal" ? text : text.replace(/\s+/g, " ");
}

/** The source of a named part, such as `name` or `type`. */
function fieldOf(node: Node, field: string): string | undefined {
  const part = node.childForFieldName(field);
  return part ? sourceOf(part) : undefined;
}
