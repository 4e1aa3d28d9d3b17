import { forEachPaced } from "../../../model/async/pacing.js";
import { LAST_MODIFIED } from "../../../model/node.js";
import {
  differingFields,
  fieldOfProperty,
  isSamePlace,
  type NodeSummary,
  type Outline,
  propertyOfField,
  withPlaceOf,
} from "../subtrees/outline.js";
import type { Conflict, ConflictKind, MergeSide } from "./conflict.js";
import { interleave, leadingOrder } from "./merge-order.js";

/** The gateway writes these with any change, so two changes to different properties would always clash on them. */
const BOOKKEEPING = new Set([LAST_MODIFIED, "jcr:lastModifiedBy", "jcr:etag"].map(fieldOfProperty));

interface MergeInput {
  readonly top: string;
  readonly base: Outline;
  readonly ours: Outline;
  readonly theirs: Outline;
  /** Nodes of the other side's subtree that this side has outside its own. */
  readonly elsewhere: Readonly<Record<MergeSide, Pick<ReadonlySet<string>, "has">>>;
  readonly prefer?: MergeSide;
}

/** A three-way merge of outlines. Whatever cannot be taken from theirs stays as it is in ours. */
export class Merge {
  readonly merged = new Map<string, NodeSummary>();
  /** The next base: theirs, except where a conflict is left, so that it is reported again. */
  readonly agreed = new Map<string, NodeSummary | undefined>();
  readonly conflicts: Conflict[] = [];

  /** Their additions that the merge left out. The descendants of those are not reported as further conflicts. */
  readonly #rejected = new Set<string>();

  static async of(input: MergeInput): Promise<Merge> {
    const merge = new Merge(input);
    await merge.#run();
    return merge;
  }

  private constructor(private readonly input: MergeInput) {}

  async #run(): Promise<void> {
    const { ours, theirs } = this.input;
    await forEachPaced(ours, ([id, summary]) => {
      const their = theirs.get(id);
      if (their) this.#inBoth(id, summary, their);
      else this.#onlyOurs(id, summary);
    });
    await forEachPaced(theirs, ([id, summary]) => {
      if (!ours.has(id)) this.#onlyTheirs(id, summary);
    });

    // Each repair gives up one of their changes, so this ends.
    while ((await this.#repairOrphans()) || (await this.#repairCycles()) || (await this.#repairNames()));
    await forEachPaced(this.merged, ([id, { fields }]) => {
      this.merged.set(id, { fields, children: this.#childrenOf(id) });
    });
  }

  #inBoth(id: string, our: NodeSummary, their: NodeSummary): void {
    const { base, top, prefer } = this.input;
    const was = base.get(id);
    const merged = { ...our.fields };
    const agreed = { ...(id === top ? withPlaceOf(their, was) : their).fields };

    for (const field of differingFields(our.fields, agreed)) {
      const old = was?.fields[field];
      if (agreed[field] === old) continue;

      if (our.fields[field] === old || prefer === "theirs" || BOOKKEEPING.has(field))
        merged[field] = agreed[field];
      else if (this.#leave({ id, kind: kindOf(field), property: propertyOfField(field) }))
        agreed[field] = old;
    }
    this.merged.set(id, { ...our, fields: merged });
    this.agreed.set(id, { ...their, fields: agreed });
  }

  #onlyOurs(id: string, our: NodeSummary): void {
    const { base, elsewhere, prefer } = this.input;
    const was = base.get(id);
    this.merged.set(id, our);
    if (!was) return;

    if (elsewhere.theirs.has(id)) {
      const hasLeftByItself = isSamePlace(our, was) && !elsewhere.theirs.has(our.fields.parent ?? "");
      if (hasLeftByItself) this.conflicts.push({ id, kind: "outside" });
    } else if (isUnchanged(our, was) || prefer === "theirs") {
      this.merged.delete(id);
      this.agreed.set(id, undefined);
    } else if (!this.#leave({ id, kind: "removed-there" })) {
      this.agreed.set(id, undefined);
    }
  }

  #onlyTheirs(id: string, their: NodeSummary): void {
    const { base, elsewhere, prefer } = this.input;
    const was = base.get(id);
    if (was && isUnchanged(their, was)) return;

    if (elsewhere.ours.has(id)) {
      this.conflicts.push({ id, kind: "outside" });
    } else if (!was || prefer === "theirs") {
      this.merged.set(id, their);
      this.agreed.set(id, their);
    } else if (!this.#leave({ id, kind: "removed-here" })) {
      this.agreed.set(id, their);
    }
  }

  async #repairOrphans(): Promise<boolean> {
    let hasRepaired = false;
    await forEachPaced(this.merged, ([id, { fields }]) => {
      const { parent = "" } = fields;
      if (id === this.input.top || this.merged.has(parent)) return;
      hasRepaired = true;

      const removed = this.input.ours.get(parent);
      if (!removed) {
        this.#keepOurPlace(id, "parent-missing", this.#rejected.has(parent));
        return;
      }
      this.merged.set(parent, removed);
      if (this.#leave({ id: parent, kind: "removed-there" })) this.agreed.delete(parent);
    });
    return hasRepaired;
  }

  async #repairCycles(): Promise<boolean> {
    let hasRepaired = false;
    await forEachPaced(await this.#displaced(), (id) => {
      const ancestors = new Set([this.merged.get(id)?.fields.parent]);
      for (const ancestor of ancestors) ancestors.add(this.merged.get(ancestor ?? "")?.fields.parent);
      if (!ancestors.has(id)) return;

      this.#keepOurPlace(id, "cycle");
      hasRepaired = true;
    });
    return hasRepaired;
  }

  /** A merge creates same-name siblings only where the other workspace has them too. */
  async #repairNames(): Promise<boolean> {
    const { theirs } = this.input;
    const displaced = await this.#displaced();
    if (displaced.length === 0) return false;

    const isTheirs = (id: string, summary: NodeSummary): boolean => isSamePlace(summary, theirs.get(id));
    const users = new Map<string, { count: number; areAllTheirs: boolean }>();
    await forEachPaced(this.merged, ([id, summary]) => {
      const { count, areAllTheirs } = users.get(placeOf(summary)) ?? { count: 0, areAllTheirs: true };
      users.set(placeOf(summary), { count: count + 1, areAllTheirs: areAllTheirs && isTheirs(id, summary) });
    });

    let hasRepaired = false;
    await forEachPaced(displaced, (id) => {
      const { count = 0, areAllTheirs } = users.get(placeOf(this.merged.get(id))) ?? {};
      if (count <= 1 || areAllTheirs) return;

      this.#keepOurPlace(id, "name-taken");
      hasRepaired = true;
    });
    return hasRepaired;
  }

  /** What the merge, as it stands, would add or move. */
  async #displaced(): Promise<string[]> {
    const ids: string[] = [];
    await forEachPaced(this.merged, ([id, summary]) => {
      if (!isSamePlace(summary, this.input.ours.get(id))) ids.push(id);
    });
    return ids;
  }

  /** Gives up their addition or move of a node. */
  #keepOurPlace(id: string, kind: ConflictKind, isImplied = false): void {
    const { base, ours, prefer } = this.input;
    const isLeft = isImplied && !ours.has(id) ? prefer !== "ours" : this.#leave({ id, kind });
    const [our, merged, agreed] = [ours.get(id), this.merged.get(id), this.agreed.get(id)];

    if (our && merged && agreed) {
      this.merged.set(id, withPlaceOf(merged, our));
      if (isLeft) this.agreed.set(id, withPlaceOf(agreed, base.get(id)));
    } else {
      this.merged.delete(id);
      this.#rejected.add(id);
      if (isLeft) this.agreed.delete(id);
    }
  }

  #childrenOf(id: string): string[] {
    const { base, ours, theirs, prefer } = this.input;
    const isChild = (child: string): boolean => this.merged.get(child)?.fields.parent === id;
    const orderIn = (outline: Outline): string[] => (outline.get(id)?.children ?? []).filter(isChild);
    const [here, there] = [orderIn(ours), orderIn(theirs)];

    if (here.length + there.length === 0) return [];

    const lead = leadingOrder(orderIn(base), here, there) ?? prefer;
    const agreed = this.agreed.get(id);
    if (!lead) this.conflicts.push({ id, kind: "order" });
    if (!lead && agreed) this.agreed.set(id, { ...agreed, children: base.get(id)?.children ?? [] });
    return lead === "theirs" ? interleave(there, here) : interleave(here, there);
  }

  /** Reports a conflict, unless preferring ours settles it. Returns true if it was reported. */
  #leave(conflict: Conflict): boolean {
    if (this.input.prefer === "ours") return false;

    const last = this.conflicts.at(-1);
    const isRepeat = last?.id === conflict.id && last.kind === conflict.kind && conflict.kind === "place";
    if (!isRepeat) this.conflicts.push(conflict);
    return true;
  }
}

function isUnchanged(summary: NodeSummary, was: NodeSummary): boolean {
  return differingFields(summary.fields, was.fields).length === 0;
}

function placeOf(summary: NodeSummary | undefined): string {
  return `${summary?.fields.parent ?? ""}/${summary?.fields.name ?? ""}`;
}

function kindOf(field: string): ConflictKind {
  if (propertyOfField(field) !== undefined) return "property";
  return field === "types" ? "type" : "place";
}
