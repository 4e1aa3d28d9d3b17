// Node types as plain data: JSON holds them without loss. Names are as written, `prefix:local`.

export const PROPERTY_TYPES = [
  "string",
  "binary",
  "long",
  "double",
  "decimal",
  "boolean",
  "date",
  "name",
  "path",
  "uri",
  "reference",
  "weakReference",
  "undefined", // any type
] as const;
export type PropertyType = (typeof PROPERTY_TYPES)[number];

/** What happens to an item when its parent is checked in. */
export const VERSION_ACTIONS = ["copy", "version", "initialize", "compute", "ignore", "abort"] as const;
export type VersionAction = (typeof VERSION_ACTIONS)[number];

export const QUERY_OPERATORS = ["=", "<>", "<", "<=", ">", ">=", "LIKE"] as const;
export type QueryOperator = (typeof QUERY_OPERATORS)[number];

/** The name of a definition that covers every item with no definition of its own. */
export const RESIDUAL = "*";
export const BASE_TYPE = "nt:base";

/** `{name value}`: kept and printed, with no meaning here. */
export interface VendorExtension {
  readonly name: string;
  readonly value: string;
}

export interface Definition {
  readonly name: string;
  /** The fields that CND left open with `?`, in alphabetical order. They hold their defaults. */
  readonly variants: readonly string[];
  readonly extensions: readonly VendorExtension[];
}

export interface ItemDefinition extends Definition {
  readonly mandatory: boolean;
  readonly autoCreated: boolean;
  readonly protected: boolean;
  readonly onParentVersion: VersionAction;
}

export interface PropertyDefinition extends ItemDefinition {
  readonly type: PropertyType;
  readonly multiple: boolean;
  /** As text, not yet converted to the type. */
  readonly defaults: readonly string[];
  /** A value must meet one: a pattern, a range such as `[1,5]`, or the type of a reference's target. */
  readonly constraints: readonly string[];
  readonly queryOperators: readonly QueryOperator[];
  readonly fullTextSearchable: boolean;
  readonly queryOrderable: boolean;
}

export interface ChildDefinition extends ItemDefinition {
  /** A child must have all of them. Never empty. */
  readonly requiredTypes: readonly string[];
  readonly defaultType?: string;
  readonly sameNameSiblings: boolean;
}

export interface NodeTypeDefinition extends Definition {
  /** As declared. Every type that is no mixin also extends `nt:base`. */
  readonly supertypes: readonly string[];
  readonly orderable: boolean;
  readonly mixin: boolean;
  readonly abstract: boolean;
  readonly queryable: boolean;
  readonly primaryItem?: string;
  readonly properties: readonly PropertyDefinition[];
  readonly children: readonly ChildDefinition[];
}

export interface NamespaceDeclaration {
  readonly prefix: string;
  readonly uri: string;
}

/** What one CND file holds. */
export interface CndDocument {
  readonly namespaces: readonly NamespaceDeclaration[];
  readonly types: readonly NodeTypeDefinition[];
}

const BARE = { variants: [], extensions: [] };
const BARE_ITEM = {
  ...BARE,
  mandatory: false,
  autoCreated: false,
  protected: false,
  onParentVersion: "copy",
} as const;

/** The definition that `[name]` alone gives. */
export function bareNodeType(name: string): NodeTypeDefinition {
  const flags = { orderable: false, mixin: false, abstract: false, queryable: true };
  return { name, supertypes: [], ...flags, properties: [], children: [], ...BARE };
}

/** The definition that `- name` alone gives. */
export function bareProperty(name: string): PropertyDefinition {
  const query = { queryOperators: QUERY_OPERATORS, fullTextSearchable: true, queryOrderable: true };
  return { name, type: "string", multiple: false, defaults: [], constraints: [], ...query, ...BARE_ITEM };
}

/** The definition that `+ name` alone gives. */
export function bareChild(name: string): ChildDefinition {
  return { name, requiredTypes: [BASE_TYPE], sameNameSiblings: false, ...BARE_ITEM };
}
