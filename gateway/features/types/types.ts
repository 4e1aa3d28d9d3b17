import { isDeepStrictEqual } from "node:util";
import { GraftwayError, quote } from "../../../model/error.js";
import { BUILT_IN_NAMESPACES } from "../../../model/name.js";
import { nearest } from "../../../model/text/nearest.js";
import type {
  CndDocument,
  NamespaceDeclaration,
  NodeTypeDefinition,
} from "../../../model/types/definition.js";
import { parseCnd } from "../../../model/types/parse-cnd.js";
import { printCnd } from "../../../model/types/print-cnd.js";
import { type Call, requireAdminEverywhere } from "../../base/call.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import type { Repository } from "../../storage/repository/repository.js";
import type { Federation } from "../../tree/federation/federation.js";
import { checkDefinitions } from "./check-definitions.js";
import { refuseIncompatibleChange } from "./compatibility.js";
import { isReferenceType } from "./constraint.js";
import { newNamespaces } from "./namespaces.js";
import type { TypeRegistry } from "./registry.js";
import { prefixOf, TypeSet } from "./type-set.js";

interface TypesParts {
  readonly registry: TypeRegistry;
  readonly repository: Repository;
  readonly federation: Federation;
  readonly feed: ChangeFeed;
}

export interface Registration {
  readonly name: string;
  readonly outcome: "added" | "changed" | "unchanged";
}

interface ListedType {
  readonly definition: NodeTypeDefinition;
  readonly isBuiltIn: boolean;
}

/** What clients do with node types and namespaces. All workspaces share them. */
export class Types {
  constructor(private readonly parts: TypesParts) {}

  /** Registers a file's namespaces and types, all or none. */
  async register(call: Call, cnd: string, fileName: string | undefined): Promise<Registration[]> {
    requireAdminEverywhere(call, this.parts.federation.workspaces);
    const document = parseCnd(cnd, fileName);
    if (document.namespaces.length + document.types.length === 0)
      throw new GraftwayError("invalid", `${fileName ?? "The CND"} defines no namespace and no type.`);

    const before = await this.#change(call, (types) => withDocument(types, document));
    return document.types.map((type) => {
      const old = before.definitions.get(type.name);
      if (!old) return { name: type.name, outcome: "added" };
      return { name: type.name, outcome: isDeepStrictEqual(old, type) ? "unchanged" : "changed" };
    });
  }

  async unregister(call: Call, names: readonly string[]): Promise<void> {
    requireAdminEverywhere(call, this.parts.federation.workspaces);
    await this.#change(call, (types) => {
      for (const name of names) refuseBuiltIn(types, definitionOf(types, name).name);

      const gone = new Set(names);
      const kept = types.registeredTypes.filter(({ name }) => !gone.has(name));
      for (const type of kept) {
        const needed = typesNamedBy(type).find((name) => gone.has(name));
        if (needed !== undefined)
          throw inUse(`${needed} is needed by ${type.name}. Unregister or change that too.`);
      }
      return new TypeSet(types.registeredNamespaces, kept);
    });
  }

  /** Those named or, with no names, the registered ones. `cnd` can be registered elsewhere as it is. */
  list(names: readonly string[], withBuiltIn: boolean): { types: ListedType[]; cnd: string } {
    const { current } = this.parts.registry;
    const all = withBuiltIn ? [...current.definitions.values()] : current.registeredTypes;
    const types =
      names.length > 0
        ? [...new Set(names)].map((name) => definitionOf(current, name))
        : all.toSorted((a, b) => (a.name < b.name ? -1 : 1));

    const used = new Set(types.flatMap(prefixesOf));
    const namespaces = this.namespaces().filter(({ prefix }) => used.has(prefix));
    return {
      types: types.map((definition) => ({ definition, isBuiltIn: current.isBuiltIn(definition.name) })),
      cnd: printCnd({ namespaces, types }),
    };
  }

  namespaces(): NamespaceDeclaration[] {
    const pairs = [...this.parts.registry.current.namespaces].sort(([a], [b]) => (a < b ? -1 : 1));
    return pairs.map(([prefix, uri]) => ({ prefix, uri }));
  }

  async registerNamespace(call: Call, namespace: NamespaceDeclaration): Promise<void> {
    requireAdminEverywhere(call, this.parts.federation.workspaces);
    await this.#change(call, (types) => withDocument(types, { namespaces: [namespace], types: [] }));
  }

  /** Names in content keep their text, and the prefix becomes an ordinary part of it. */
  async unregisterNamespace(call: Call, prefix: string): Promise<void> {
    requireAdminEverywhere(call, this.parts.federation.workspaces);
    await this.#change(call, (types) => {
      if (BUILT_IN_NAMESPACES.has(prefix))
        throw new GraftwayError("refused", `The prefix ${prefix} is built in.`);
      if (!types.namespaces.has(prefix))
        throw new GraftwayError("not-found", `No namespace has the prefix ${quote(prefix)}.`);

      const user = types.registeredTypes.find((type) => prefixesOf(type).includes(prefix));
      if (user) throw inUse(`The prefix ${prefix} is needed by ${user.name}. Unregister that first.`);
      const kept = types.registeredNamespaces.filter((namespace) => namespace.prefix !== prefix);
      return new TypeSet(kept, types.registeredTypes);
    });
  }

  /** Resolves to the types as they were. */
  #change(call: Call, next: (types: TypeSet) => TypeSet): Promise<TypeSet> {
    const { feed, registry, repository } = this.parts;
    return feed.transact(async (transaction, announce) => {
      const before = await registry.at(transaction);
      const after = next(before);
      checkDefinitions(after);
      await refuseIncompatibleChange(repository, transaction, { before, after, signal: call.signal });

      registry.save(transaction, announce, before, after);
      return before;
    });
  }
}

function withDocument(types: TypeSet, document: CndDocument): TypeSet {
  const namespaces = [...types.registeredNamespaces, ...newNamespaces(types.namespaces, document.namespaces)];
  const definitions = new Map(types.registeredTypes.map((type) => [type.name, type]));

  const seen = new Set<string>();
  for (const type of document.types) {
    if (seen.has(type.name)) throw new GraftwayError("invalid", `The type ${type.name} is defined twice.`);
    seen.add(type.name);
    if (isDeepStrictEqual(type, types.definitions.get(type.name))) continue;

    refuseBuiltIn(types, type.name);
    definitions.set(type.name, type);
  }
  return new TypeSet(namespaces, [...definitions.values()]);
}

function definitionOf(types: TypeSet, name: string): NodeTypeDefinition {
  const definition = types.definitions.get(name);
  if (definition) return definition;

  const near = nearest(name, types.definitions.keys());
  throw new GraftwayError(
    "not-found",
    `There is no type ${quote(name)}.${near ? ` Did you mean ${near}?` : ""}`,
  );
}

function refuseBuiltIn(types: TypeSet, name: string): void {
  if (types.isBuiltIn(name))
    throw new GraftwayError("refused", `${name} is built in, and stays as it is. Define a subtype instead.`);
}

function inUse(message: string): GraftwayError {
  return new GraftwayError("refused", message, { reason: "TYPE_IN_USE" });
}

function typesNamedBy({ supertypes, properties, children }: NodeTypeDefinition): string[] {
  return [
    ...supertypes,
    ...properties.flatMap(({ type, constraints }) => (isReferenceType(type) ? constraints : [])),
    ...children.flatMap(({ requiredTypes, defaultType }) => [...requiredTypes, defaultType ?? []].flat()),
  ];
}

function prefixesOf(type: NodeTypeDefinition): string[] {
  const own = [type, ...type.properties, ...type.children].map(({ name }) => name);
  return [...own, ...typesNamedBy(type)].map(prefixOf);
}
