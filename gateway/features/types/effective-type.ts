import {
  BASE_TYPE,
  type ChildDefinition,
  type ItemDefinition,
  type NodeTypeDefinition,
  type PropertyDefinition,
  RESIDUAL,
} from "../../../model/types/definition.js";

/** What decides a node's rules. */
export interface Typed {
  readonly type: string;
  readonly mixins: readonly string[];
}

type WithDeclaringType<Item> = Item & { readonly declaredBy: string };
export type InheritedProperty = WithDeclaringType<PropertyDefinition>;
export type InheritedChild = WithDeclaringType<ChildDefinition>;

/** Whether the first type extends the second. */
type Extends = (type: string, supertype: string) => boolean;

/** The rules of a primary type and mixins together, with all that they inherit. */
export class EffectiveType {
  /** The named definitions. A subtype's definition overrides its supertypes'. */
  readonly properties: readonly InheritedProperty[];
  readonly children: readonly InheritedChild[];
  /** Whether children of any name and type are allowed, same-name siblings included. */
  readonly takesAnyChild: boolean;
  /** Whether any name may hold any value, single or multiple, unless it has a named definition. */
  readonly takesAnyProperty: boolean;
  /** Whether some property has constraints, which for a reference name the types of its target. */
  readonly constrainsTargets: boolean;

  readonly #properties: Map<string, InheritedProperty[]>;
  readonly #children: Map<string, InheritedChild[]>;
  readonly #names: ReadonlySet<string>;

  /** `label` is for messages. `types` come most specific first. */
  constructor(
    readonly label: string,
    types: readonly NodeTypeDefinition[],
    isSubtype: Extends,
  ) {
    this.#names = new Set(types.map(({ name }) => name));
    this.#properties = byName(types, (type) => type.properties, isSubtype);
    this.#children = byName(types, (type) => type.children, isSubtype);
    this.properties = [...this.#properties.values()].flat().filter(isNamed);
    this.children = [...this.#children.values()].flat().filter(isNamed);
    this.takesAnyChild = this.children.length === 0 && this.childrenNamed(RESIDUAL).some(takesAnything);

    const residuals = this.propertiesNamed(RESIDUAL).filter(takesAnyValue);
    this.takesAnyProperty = [false, true].every((multiple) =>
      residuals.some((it) => it.multiple === multiple),
    );
    this.constrainsTargets = [...this.#properties.values()].flat().some((it) => it.constraints.length > 0);
  }

  isA(type: string): boolean {
    return this.#names.has(type);
  }

  /** Whether a property may have any value, so that there is nothing to convert or check. */
  leavesFree(name: string): boolean {
    return this.takesAnyProperty && (name === RESIDUAL || !this.#properties.has(name));
  }

  /** The definitions with this name or, only if there are none, the residual ones. */
  propertiesNamed(name: string): readonly InheritedProperty[] {
    return this.#properties.get(name) ?? this.#properties.get(RESIDUAL) ?? [];
  }

  childrenNamed(name: string): readonly InheritedChild[] {
    return this.#children.get(name) ?? this.#children.get(RESIDUAL) ?? [];
  }
}

/**
 * An item must meet one definition of each group. Each type that names the item is a group, so that a mixin
 * cannot loosen a primary type. Residual definitions only add to what is allowed.
 */
export function groupsOf<Item extends WithDeclaringType<ItemDefinition>>(
  definitions: readonly Item[],
): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const definition of definitions) {
    const key = isNamed(definition) ? definition.declaredBy : RESIDUAL;
    groups.set(key, [...(groups.get(key) ?? []), definition]);
  }
  return [...groups.values()];
}

function takesAnything({ sameNameSiblings, requiredTypes }: ChildDefinition): boolean {
  return sameNameSiblings && requiredTypes.every((type) => type === BASE_TYPE);
}

function takesAnyValue({ type, constraints }: PropertyDefinition): boolean {
  return type === "undefined" && constraints.length === 0;
}

function isNamed({ name }: ItemDefinition): boolean {
  return name !== RESIDUAL;
}

function byName<Item extends ItemDefinition>(
  types: readonly NodeTypeDefinition[],
  itemsOf: (type: NodeTypeDefinition) => readonly Item[],
  isSubtype: Extends,
): Map<string, WithDeclaringType<Item>[]> {
  const items = new Map<string, WithDeclaringType<Item>[]>();
  for (const type of types) {
    for (const item of itemsOf(type)) {
      items.set(item.name, [...(items.get(item.name) ?? []), { ...item, declaredBy: type.name }]);
    }
  }

  for (const [name, definitions] of items) {
    if (name === RESIDUAL) continue;
    const isOverridden = ({ declaredBy }: WithDeclaringType<Item>): boolean =>
      definitions.some((other) => other.declaredBy !== declaredBy && isSubtype(other.declaredBy, declaredBy));
    items.set(
      name,
      definitions.filter((item) => !isOverridden(item)),
    );
  }
  return items;
}
