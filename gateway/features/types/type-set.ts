import { LRUCache } from "lru-cache";
import { BUILT_IN_NAMESPACES, type Namespaces } from "../../../model/name.js";
import { FILE, FOLDER, UNSTRUCTURED } from "../../../model/node.js";
import {
  bareChild,
  bareNodeType,
  bareProperty,
  BASE_TYPE,
  type NamespaceDeclaration,
  type NodeTypeDefinition,
  RESIDUAL,
} from "../../../model/types/definition.js";
import { standardTypes } from "../../../model/types/standard.js";
import { digest } from "../../storage/store/keys.js";
import { EffectiveType, type Typed } from "./effective-type.js";

const MAX_REMEMBERED = 2000;

const ANY_PROPERTY = [false, true].map((multiple) => ({
  ...bareProperty(RESIDUAL),
  type: "undefined" as const,
  multiple,
}));

/** nt:file and nt:folder allow any property, and nt:folder any child, as in mounted sources. Their subtypes do not. */
const ALLOWANCES = new Map<string, NodeTypeDefinition>([
  [FILE, { ...bareNodeType(FILE), properties: ANY_PROPERTY }],
  [FOLDER, { ...bareNodeType(FOLDER), properties: ANY_PROPERTY, children: [bareChild(RESIDUAL)] }],
]);

/** The namespaces and node types at one moment. It never changes. */
export class TypeSet {
  readonly namespaces: Namespaces;
  /** Built-in and registered, by name. */
  readonly definitions: ReadonlyMap<string, NodeTypeDefinition>;

  readonly #registered: ReadonlySet<string>;
  readonly #typedPrefixes: ReadonlySet<string>;
  readonly #lineages = new Map<string, ReadonlySet<string>>();
  readonly #effective = new LRUCache<string, EffectiveType>({ max: MAX_REMEMBERED });

  #fingerprint: string | undefined;

  constructor(
    readonly registeredNamespaces: readonly NamespaceDeclaration[] = [],
    readonly registeredTypes: readonly NodeTypeDefinition[] = [],
  ) {
    const pairs = registeredNamespaces.map(({ prefix, uri }) => [prefix, uri] as const);
    this.namespaces = new Map([...BUILT_IN_NAMESPACES, ...pairs]);
    this.definitions = new Map([...standardTypes(), ...registeredTypes].map((type) => [type.name, type]));
    this.#registered = new Set(registeredTypes.map(({ name }) => name));
    this.#typedPrefixes = new Set([...this.definitions.keys()].map(prefixOf).filter(Boolean));
  }

  isBuiltIn(name: string): boolean {
    return this.definitions.has(name) && !this.#registered.has(name);
  }

  usesRegistered({ type, mixins }: Typed): boolean {
    return this.#registered.has(type) || mixins.some((mixin) => this.#registered.has(mixin));
  }

  /** The same for the same types, whatever the namespaces. */
  get fingerprint(): string {
    return (this.#fingerprint ??= digest(
      JSON.stringify(this.registeredTypes.map((it) => JSON.stringify(it)).sort()),
    ));
  }

  /** Whether a name is no type, and is not meant for one. Such a node has the rules of nt:unstructured. */
  isLabel(name: string): boolean {
    return !this.definitions.has(name) && !this.isLikelyTypo(name);
  }

  /** Any undefined name is a free label, as sources use, unless types are defined with its prefix. */
  isLikelyTypo(name: string): boolean {
    return !this.definitions.has(name) && this.#typedPrefixes.has(prefixOf(name));
  }

  /** A type and all that it extends, most specific first. */
  lineageOf(name: string): ReadonlySet<string> {
    const known = this.#lineages.get(name);
    if (known) return known;

    const lineage = new Set([name]);
    for (const type of lineage) {
      for (const supertype of this.definitions.get(type)?.supertypes ?? []) lineage.add(supertype);
    }
    const definition = this.definitions.get(name);
    if (!definition?.mixin) lineage.add(BASE_TYPE);
    if (definition) this.#lineages.set(name, lineage);
    return lineage;
  }

  /** A type and all its subtypes; undefined if that is every type. */
  subtypesOf(name: string): readonly string[] | undefined {
    if (name === BASE_TYPE) return undefined;
    if (!this.definitions.has(name)) return [name];
    return [...this.definitions.keys()].filter((type) => this.lineageOf(type).has(name));
  }

  effective({ type, mixins }: Typed): EffectiveType {
    const key = mixins.length === 0 ? type : JSON.stringify([type, ...mixins]);
    let effective = this.#effective.get(key);
    if (!effective) this.#effective.set(key, (effective = this.#combine(type, mixins)));
    return effective;
  }

  #combine(type: string, mixins: readonly string[]): EffectiveType {
    const roots = [type, ...mixins, ...(this.definitions.has(type) ? [] : [UNSTRUCTURED])];
    const names = new Set(roots.flatMap((name) => [...this.lineageOf(name)]));
    const types = [...names].map((name) => this.definitions.get(name) ?? bareNodeType(name));

    const allowance = ALLOWANCES.get(type);
    if (allowance) types.push(allowance);
    return new EffectiveType([type, ...mixins].join(" + "), types, (a, b) => this.lineageOf(a).has(b));
  }
}

/** Empty if the name has none. */
export function prefixOf(name: string): string {
  return name.slice(0, Math.max(name.indexOf(":"), 0));
}
