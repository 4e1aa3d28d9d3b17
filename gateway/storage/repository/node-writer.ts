import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { CreateWrite, PatchWrite } from "../../../connectors/sdk/write.js";
import { Binary } from "../../../model/binary.js";
import { DATA, FILE, UNSTRUCTURED } from "../../../model/node.js";
import { patchProperties, type Properties, propertyOf } from "../../../model/value.js";
import type { Clock } from "../../base/clock.js";
import type { Binaries } from "../binaries/binaries.js";
import type { Store, Transaction } from "../store/store.js";
import { link, unlink } from "./children.js";
import type { Indexer } from "./indexer.js";
import { isBlank, isRootRef, nodeAt } from "./nodes.js";
import { lastPosition } from "./position.js";
import { readProperties, writeProperties } from "./properties.js";
import { newId, type Ref, refOf } from "./ref.js";
import {
  ARCHIVE_PREFIX,
  nextSerial,
  type NodeRecord,
  type NodeRow,
  NODES,
  type ParentLink,
  type WorkspaceRecords,
} from "./tables.js";
import { documentOf, type StoredNode, storedNodeOf } from "./tree-reader.js";

export interface TreeParts {
  readonly store: Store;
  readonly binaries: Binaries;
  readonly clock: Clock;
  readonly indexers: readonly Indexer[];
}

/** Changes single nodes, keeping their parent's lists, their binaries and the indexers in step. It checks nothing. */
export class NodeWriter {
  constructor(
    private readonly parts: TreeParts,
    readonly space: WorkspaceRecords<Transaction>,
  ) {}

  async create(
    parent: Ref,
    { path, id, type, mixins, properties: given }: CreateWrite,
  ): Promise<CheckedDocument> {
    const properties = await this.parts.binaries.retainAll(this.space.access, given);
    const serial = await nextSerial(this.space.access);
    const now = this.parts.clock.now();
    const ref = refOf(id ?? newId(now), serial);

    const node = this.#save(ref, {
      place: { parent, position: lastPosition(serial) },
      name: path.name,
      type: type ?? (propertyOf(properties, DATA) instanceof Binary ? FILE : UNSTRUCTURED),
      mixins,
      version: serial.toString(36),
      created: now,
      modified: now,
      ...writeProperties(this.space, ref, { properties: {} }, properties, []),
    });
    await link(this.space, node);
    await this.#raiseHeight(parent, 1);
    await this.#updateIndexes(ref, undefined, storedNodeOf(node, properties));
    return documentOf(node, properties);
  }

  async patch(node: NodeRecord, { unset, type, mixins, set: given }: PatchWrite): Promise<CheckedDocument> {
    const { binaries, clock } = this.parts;
    const { ref, row } = node;
    const set = await binaries.retainAll(this.space.access, patchProperties({}, given, unset));
    const before = await readProperties(this.space, node);
    await binaries.releaseAll(this.space.access, only(before, [...Object.keys(set), ...unset]));

    const patched = this.#save(ref, {
      ...row,
      type: type ?? row.type,
      mixins: mixins ?? row.mixins,
      version: (await nextSerial(this.space.access)).toString(36),
      modified: clock.now(),
      ...writeProperties(this.space, ref, row, set, unset),
    });
    const after = patchProperties(before, set, unset);
    await this.#updateIndexes(
      ref,
      isBlank(node) ? undefined : storedNodeOf(node, before),
      storedNodeOf(patched, after),
    );
    return documentOf(patched, after);
  }

  /** Moves a node with its subtree. A reorder alone does not change its version. */
  async move(node: NodeRecord, place: ParentLink, name: string): Promise<CheckedDocument> {
    const { ref, row } = node;
    const isReorder = name === row.name && place.parent === row.place?.parent;
    const version = isReorder ? row.version : (await nextSerial(this.space.access)).toString(36);

    await unlink(this.space, node);
    const moved = this.#save(ref, { ...row, place, name, version });
    await link(this.space, moved);
    await this.#raiseHeight(place.parent, (row.height ?? 0) + 1);

    const properties = await readProperties(this.space, node);
    if (name !== row.name)
      await this.#updateIndexes(ref, storedNodeOf(node, properties), storedNodeOf(moved, properties));
    return documentOf(moved, properties);
  }

  async detach(node: NodeRecord): Promise<void> {
    await unlink(this.space, node);
    this.#save(node.ref, { ...node.row, place: undefined });
  }

  /** Deletes a node that has no children. */
  async erase(node: NodeRecord): Promise<void> {
    if (isBlank(node)) return;

    const properties = await readProperties(this.space, node);
    await this.parts.binaries.releaseAll(this.space.access, properties);
    if (node.row.large) writeProperties(this.space, node.ref, node.row, {}, Object.keys(properties));

    await unlink(this.space, node);
    this.space.access.delete(NODES, this.space.prefix + node.ref);
    await this.#updateIndexes(node.ref, storedNodeOf(node, properties), undefined);
  }

  /** Roots never move, so they need no height. */
  async #raiseHeight(ref: Ref, height: number): Promise<void> {
    if (isRootRef(ref)) return;

    const { row } = await nodeAt(this.space, ref);
    if ((row.height ?? 0) >= height) return;
    this.#save(ref, { ...row, height });
    if (row.place) await this.#raiseHeight(row.place.parent, height + 1);
  }

  #save(ref: Ref, row: NodeRow): NodeRecord {
    this.space.access.put(NODES, this.space.prefix + ref, row);
    return { ref, row };
  }

  async #updateIndexes(
    ref: Ref,
    before: StoredNode | undefined,
    after: StoredNode | undefined,
  ): Promise<void> {
    const { access, workspace } = this.space;
    if (workspace.startsWith(ARCHIVE_PREFIX)) return;
    for (const indexer of this.parts.indexers) await indexer.update(access, workspace, ref, before, after);
  }
}

function only(properties: Properties, names: readonly string[]): Properties {
  return Object.fromEntries(names.map((name) => [name, propertyOf(properties, name) ?? null]));
}
