import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { CreateWrite, PatchWrite } from "../../../connectors/sdk/write.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { Binary } from "../../../model/binary.js";
import { DATA, FILE, UNSTRUCTURED } from "../../../model/node.js";
import { patchProperties, type Properties, propertyOf } from "../../../model/value.js";
import type { Clock } from "../../base/clock.js";
import { groupBy } from "../../base/grouping.js";
import { holdsBinaries } from "../../base/payload.js";
import { inSequence } from "../../base/waiting.js";
import type { Binaries } from "../binaries/binaries.js";
import type { Store, Transaction } from "../store/store.js";
import { type ChildEntry, ChildList } from "./child-list.js";
import { link, unlink } from "./children.js";
import type { Indexer, NodeChange } from "./indexer.js";
import { isBlank, isRootRef, nodeAt, saveNew } from "./nodes.js";
import { lastPosition } from "./position.js";
import { readProperties, rewriteProperties, writeProperties } from "./properties.js";
import { newId, type Ref, refOf, serialOf } from "./ref.js";
import type { SameNameSiblings } from "./same-name-siblings.js";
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

/** Changes nodes, keeping their parent's lists, their binaries and the indexers in step. It checks nothing. */
export class NodeWriter {
  /** Heights never fall, so one that is known saves reading its node again, which may be large. */
  readonly #heights = new Map<Ref, number>();

  constructor(
    private readonly parts: TreeParts,
    readonly space: WorkspaceRecords<Transaction>,
  ) {}

  /** Creates a parent's last children. `lists` has the same-name siblings for each of their names. */
  async create(
    parent: Ref,
    creates: readonly CreateWrite[],
    lists: ReadonlyMap<string, SameNameSiblings<Transaction>>,
  ): Promise<CheckedDocument[]> {
    const { binaries, clock } = this.parts;
    const { space } = this;
    const now = clock.now();
    let serial = await nextSerial(space.access, creates.length);

    const children: (ChildEntry & { readonly name: string; readonly after: StoredNode })[] = [];
    const documents: CheckedDocument[] = [];
    for (const { path, id = newId(now), type, mixins, properties: given } of creates) {
      const properties = holdsBinaries(given) ? await binaries.retainAll(space.access, given) : given;
      const [ref, position] = [refOf(id, serial), lastPosition(serial++)];
      const stored = writeProperties(space, ref, properties);
      const row = {
        place: { parent, position },
        name: path.name,
        type: type ?? (propertyOf(properties, DATA) instanceof Binary ? FILE : UNSTRUCTURED),
        mixins,
        version: serialOf(ref),
        created: now,
        modified: now,
        properties: stored.properties,
        large: stored.large,
      };
      const node = { ref, row };
      saveNew(space, node);
      children.push({ ref, position, name: path.name, after: storedNodeOf(node, properties) });
      documents.push(documentOf(node, properties));
    }

    new ChildList(space, parent).append(children);
    for (const [name, namesakes] of groupBy(children, ({ name }) => name)) {
      const adding = lists.get(name)?.append(namesakes);
      if (adding) await adding;
    }
    await this.#raiseHeight(parent, 1);
    await this.#updateIndexes(children);
    return documents;
  }

  async patch(node: NodeRecord, { unset, type, mixins, set: given }: PatchWrite): Promise<CheckedDocument> {
    const { binaries, clock } = this.parts;
    const { ref, row } = node;
    const set = await binaries.retainAll(this.space.access, patchProperties({}, given, unset));
    // Each of these steps takes milliseconds on a node with thousands of properties.
    if (isPauseDue()) await pause();
    const before = await readProperties(this.space, node);
    await binaries.releaseAll(this.space.access, only(before, [...Object.keys(set), ...unset]));

    if (isPauseDue()) await pause();
    const stored = rewriteProperties(this.space, node, set, unset);
    const patched = this.#save(ref, {
      ...row,
      type: type ?? row.type,
      mixins: mixins ?? row.mixins,
      version: (await nextSerial(this.space.access)).toString(36),
      modified: clock.now(),
      properties: stored.properties,
      large: stored.large,
    });

    if (isPauseDue()) await pause();
    const after = patchProperties(before, set, unset);
    await this.#updateIndexes([
      {
        ref,
        before: isBlank(node) ? undefined : storedNodeOf(node, before),
        after: storedNodeOf(patched, after),
      },
    ]);
    return documentOf(patched, after);
  }

  /** Moves a node with its subtree. A reorder alone does not change its version. */
  async move(node: NodeRecord, place: ParentLink, name: string): Promise<CheckedDocument> {
    const { ref, row } = node;
    const isReorder = name === row.name && place.parent === row.place?.parent;
    const version = isReorder ? row.version : (await nextSerial(this.space.access)).toString(36);

    await unlink(this.space, [node]);
    const moved = this.#save(ref, { ...row, place, name, version });
    await link(this.space, moved);
    await this.#raiseHeight(place.parent, (row.height ?? 0) + 1);

    const properties = await readProperties(this.space, node);
    if (name !== row.name)
      await this.#updateIndexes([
        { ref, before: storedNodeOf(node, properties), after: storedNodeOf(moved, properties) },
      ]);
    return documentOf(moved, properties);
  }

  async detach(node: NodeRecord): Promise<void> {
    await unlink(this.space, [node]);
    this.#save(node.ref, { ...node.row, place: undefined });
  }

  /** Deletes nodes that have no children: one, or siblings that are next to each other, in order. */
  async erase(all: readonly NodeRecord[]): Promise<void> {
    const nodes = all.filter((node) => !isBlank(node));
    const changes: NodeChange[] = [];
    for (const node of nodes) {
      const properties = await readProperties(this.space, node);
      await this.parts.binaries.releaseAll(this.space.access, properties);
      if (node.row.large) rewriteProperties(this.space, node, {}, Object.keys(properties));

      this.space.access.delete(NODES, this.space.prefix + node.ref);
      changes.push({ ref: node.ref, before: storedNodeOf(node, properties) });
    }
    await unlink(this.space, nodes);
    await this.#updateIndexes(changes);
  }

  /** Roots never move, so they need no height. */
  async #raiseHeight(ref: Ref, height: number): Promise<void> {
    if (isRootRef(ref) || (this.#heights.get(ref) ?? 0) >= height) return;

    this.#heights.set(ref, height);
    const { row } = await nodeAt(this.space, ref);
    if ((row.height ?? 0) >= height) return;
    this.#save(ref, { ...row, height });
    if (row.place) await this.#raiseHeight(row.place.parent, height + 1);
  }

  #save(ref: Ref, row: NodeRow): NodeRecord {
    this.space.access.put(NODES, this.space.prefix + ref, row);
    return { ref, row };
  }

  #updateIndexes(changes: readonly NodeChange[]): Awaitable<void> {
    const { access, workspace } = this.space;
    if (changes.length === 0 || workspace.startsWith(ARCHIVE_PREFIX)) return;
    return inSequence(this.parts.indexers, (indexer) => indexer.update(access, workspace, changes));
  }
}

function only(properties: Properties, names: readonly string[]): Properties {
  return Object.fromEntries(names.map((name) => [name, propertyOf(properties, name) ?? null]));
}
