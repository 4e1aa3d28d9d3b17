import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { Path } from "../../../model/path.js";
import type { Segment } from "../../../model/segment.js";
import { andThen } from "../../base/waiting.js";

type Fetch = (path: Path) => Awaitable<CheckedDocument | undefined>;
type List = (path: Path) => AsyncIterable<{ readonly path: Path }>;

type Placement = [child: DryRunNode, next: DryRunNode | undefined];

/** The children of one name, as far as the commit has looked. */
interface SiblingGroup {
  /** In their order after the writes so far. */
  live: DryRunNode[];
  /** In the order that the source has them. */
  readonly original: DryRunNode[];
  isComplete: boolean;
}

/** A node of a source as a commit is about to leave it. The source is asked only for what the commit touches. */
export class DryRunNode {
  /** What the commit has made of the document, if it has written to it. */
  written: CheckedDocument | undefined;

  #original: Awaitable<CheckedDocument | undefined>;
  #isFetched = false;
  /** Most nodes of a commit are leaves, so these two are made when first needed. */
  #groups: Map<string, SiblingGroup> | undefined;
  /** Each child that was added or reordered, in turn, with the child that it was put before. */
  #placements: Placement[] | undefined;
  /** All the children, once they have been listed, as they stand but for `#placements`. */
  #order: DryRunNode[] | undefined;
  /** Where this node last was among its live same-name siblings. */
  #position = 0;
  #lastPath: { readonly parent: Path; readonly path: Path } | undefined;

  constructor(
    private readonly fetch: Fetch,
    /** The path before the commit; undefined for a new node. */
    readonly origin: Path | undefined,
    private parent?: DryRunNode,
    private name = "",
  ) {}

  /** The names of the children that the commit has looked at. */
  get knownNames(): string[] {
    return [...(this.#groups?.keys() ?? [])];
  }

  /** Undefined once the node or an ancestor is removed. */
  get path(): Path | undefined {
    if (!this.parent) return this.origin?.isRoot ? Path.root : undefined;
    return this.#pathBelow(this.parent.path, this.#positionIn(this.parent.#group(this.name)) + 1);
  }

  original(): Awaitable<CheckedDocument | undefined> {
    if (!this.#isFetched) this.#original = this.origin && this.fetch(this.origin);
    this.#isFetched = true;
    return this.#original;
  }

  document(): Awaitable<CheckedDocument | undefined> {
    return this.written ?? this.original();
  }

  /** The node at a path below this one, now or before the commit. A first sibling is assumed to exist, so its document may be absent. */
  descend(
    segments: readonly Segment[],
    when: "live" | "original",
    depth = 0,
  ): Awaitable<DryRunNode | undefined> {
    const segment = segments[depth];
    if (!segment) return this;

    const group = this.#group(segment.name);
    const child = group[when][segment.index - 1];
    if (child && when === "live") child.#position = segment.index - 1;
    if (child || group.isComplete) return child?.descend(segments, when, depth + 1);
    return this.#grow(segment.name, group, when, segment.index).then(() =>
      this.descend(segments, when, depth),
    );
  }

  /** Every child of a name that exists. */
  childrenNamed(name: string): Awaitable<readonly DryRunNode[]> {
    const group = this.#group(name);
    const [assumed] = group.original;
    const isAssumed = assumed !== undefined && group.live[0] === assumed;

    return andThen(isAssumed ? assumed.document() : undefined, (document) => {
      if (isAssumed && !document && group.live[0] === assumed) {
        group.live.shift();
        group.isComplete = true;
      }
      return group.isComplete ? group.live : this.#grow(name, group, "live", Infinity).then(() => group.live);
    });
  }

  /** Makes a node the last child of its name. */
  adopt(child: DryRunNode, name: string): Awaitable<void> {
    return andThen(this.childrenNamed(name), () => {
      child.leave();
      child.parent = this;
      child.name = name;
      child.#position = this.#group(name).live.push(child) - 1;
      (this.#placements ??= []).push([child, undefined]);
    });
  }

  leave(): void {
    const group = this.parent && this.parent.#group(this.name);
    group?.live.splice(this.#positionIn(group), 1);
    this.parent = undefined;
  }

  /** Puts this node before a sibling, or last. `list` gives the children that the source has at a path. */
  async standBefore(next: DryRunNode | undefined, list: List): Promise<void> {
    const { parent, name } = this;
    if (!parent || next === this) return;

    (parent.#placements ??= []).push([this, next]);
    if ((await parent.childrenNamed(name)).length === 1) return;

    // Only the source knows how siblings of different names are interleaved.
    const group = parent.#group(name);
    const order =
      next && next.name !== name ? await parent.#orderOfChildren(list) : placed(group.live, this, next);
    group.live = order.filter((child) => child.parent === parent && child.name === name);
  }

  /** A path keeps its text once it is printed, so the last one is given again while it holds. */
  #pathBelow(parent: Path | undefined, index: number): Path | undefined {
    if (!parent) return undefined;

    const last = this.#lastPath;
    if (last?.parent === parent && last.path.name === this.name && last.path.index === index)
      return last.path;
    this.#lastPath = { parent, path: parent.descend({ name: this.name, index }) };
    return this.#lastPath.path;
  }

  async #orderOfChildren(list: List): Promise<DryRunNode[]> {
    if (!this.#order) {
      this.#order = [];
      for await (const { path } of this.origin ? list(this.origin) : []) {
        const child = await this.descend(path.segments.slice(-1), "original");
        if (child) this.#order.push(child);
      }
    }
    for (const [child, next] of this.#placements?.splice(0) ?? [])
      this.#order = placed(this.#order, child, next);
    return this.#order;
  }

  /** Numbers all the siblings anew when they have shifted, so that asking each for its place costs one pass. */
  #positionIn({ live }: SiblingGroup): number {
    if (live[this.#position] !== this) live.forEach((sibling, i) => (sibling.#position = i));
    return this.#position;
  }

  #group(name: string): SiblingGroup {
    let group = this.#groups?.get(name);
    if (group) return group;

    const assumed = this.origin
      ? [new DryRunNode(this.fetch, this.origin.descend({ name, index: 1 }), this, name)]
      : [];
    group = { live: [...assumed], original: assumed, isComplete: !this.origin };
    (this.#groups ??= new Map()).set(name, group);
    return group;
  }

  /** Asks the source for further siblings of a name, until there are so many or it has no more. */
  async #grow(name: string, group: SiblingGroup, when: "live" | "original", count: number): Promise<void> {
    while (group[when].length < count && !group.isComplete) {
      const index = group.original.length + 1;
      const child = new DryRunNode(this.fetch, this.origin?.child(name, index), this, name);
      if (!(await child.original())) {
        group.isComplete = true;
      } else if (group.original.length < index) {
        group.original.push(child);
        child.#position = group.live.push(child) - 1;
      }
    }
  }
}

function placed(order: readonly DryRunNode[], node: DryRunNode, next: DryRunNode | undefined): DryRunNode[] {
  const others = order.filter((it) => it !== node);
  return others.toSpliced(next ? others.indexOf(next) : others.length, 0, node);
}
