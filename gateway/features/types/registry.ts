import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { Path } from "../../../model/path.js";
import type { NamespaceDeclaration, NodeTypeDefinition } from "../../../model/types/definition.js";
import { type Call, requirePermission } from "../../base/call.js";
import type { Announce } from "../../sources/changes/feed.js";
import { digest } from "../../storage/store/keys.js";
import { readAll } from "../../storage/store/scan.js";
import { StampedCache } from "../../storage/store/stamped-cache.js";
import { type Reader, type Store, table, type Transaction } from "../../storage/store/store.js";
import { newNamespaces } from "./namespaces.js";
import { TypeSet } from "./type-set.js";

/** Announced with every change, so that every gateway reloads. */
export const TYPES_TOPIC = "types";

const NAMESPACES = table<NamespaceDeclaration>("types.namespaces");
const DEFINITIONS = table<NodeTypeDefinition>("types.definitions");

/** The registered namespaces and node types: kept in the store, and held in memory. */
export class TypeRegistry {
  /** For reads. It may lag a moment behind another gateway, so writes are judged by `at`. */
  current = new TypeSet();

  readonly #stored = new StampedCache(TYPES_TOPIC, load);

  constructor(private readonly store: Store) {}

  /** What a transaction or a snapshot sees, for the price of one read. */
  at(reader: Reader): Awaitable<TypeSet> {
    return this.#stored.at(reader);
  }

  async reload(): Promise<void> {
    this.current = await this.store.read((snapshot) => this.at(snapshot));
  }

  /** Requires admin access only if a namespace is new. */
  async addNamespaces(
    call: Call,
    transaction: Transaction,
    announce: Announce,
    declarations: readonly NamespaceDeclaration[],
  ): Promise<void> {
    const before = await this.at(transaction);
    const added = newNamespaces(before.namespaces, declarations);
    if (added.length === 0) return;

    requirePermission(call, "admin", Path.root);
    const after = new TypeSet([...before.registeredNamespaces, ...added], before.registeredTypes);
    this.save(transaction, announce, before, after);
  }

  /** Stores the difference. It checks nothing. */
  save(transaction: Transaction, announce: Announce, before: TypeSet, after: TypeSet): void {
    for (const { prefix } of before.registeredNamespaces) {
      if (!after.namespaces.has(prefix)) transaction.delete(NAMESPACES, prefix);
    }
    for (const namespace of after.registeredNamespaces) {
      if (!before.namespaces.has(namespace.prefix)) transaction.put(NAMESPACES, namespace.prefix, namespace);
    }
    for (const { name } of before.registeredTypes) {
      if (!after.definitions.has(name)) transaction.delete(DEFINITIONS, digest(name));
    }
    for (const type of after.registeredTypes) {
      if (before.definitions.get(type.name) !== type) transaction.put(DEFINITIONS, digest(type.name), type);
    }

    this.#stored.touch(transaction);
    announce([{ kind: "topic", topic: TYPES_TOPIC }]);
  }
}

async function load(reader: Reader): Promise<TypeSet> {
  const [namespaces, types] = [await readAll(reader, NAMESPACES), await readAll(reader, DEFINITIONS)];
  return new TypeSet(
    namespaces.map(({ row }) => row),
    types.map(({ row }) => row),
  );
}
