import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { Path } from "../../../model/path.js";
import type { Segment } from "../../../model/segment.js";

type Fetch = (path: Path) => Promise<CheckedDocument | undefined>;
type List = (path: Path) => AsyncIterable<{ readonly path: Path }>;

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

  #original: Promise<CheckedDocument | undefined> | undefined;
  readonly #groups = new Map<string, SiblingGroup>();
  /** Each child that was added or reordered, in turn, with the child that it was put before. */
  readonly #placements: [child: DryRunNode, next: DryRunNode | undefined][] = [];

  constructor(
    private readonly fetch: Fetch,
    /** The path before the commit; undefined for a new node. */
    readonly origin: Path | undefined,
    private parent?: DryRunNode,
    private name = "",
  ) {}

  /** The names of the children that the commit has looked at. */
  get knownNames(): string[] {
    return [...this.#groups.keys()];
  }

  /** Undefined once the node or an ancestor is removed. */
  get path(): Path | undefined {
    if (!this.parent) return this.origin?.isRoot ? Path.root : undefined;
    return this.parent.path?.child(this.name, this.parent.#group(this.name).live.indexOf(this) + 1);
  }

  original(): Promise<CheckedDocument | undefined> {
    return (this.#original ??= this.origin ? this.fetch(this.origin) : Promise.resolve(undefined));
  }

  async document(): Promise<CheckedDocument | undefined> {
    return this.written ?? this.original();
  }

  /** The node at a path below this one, now or before the commit. A first sibling is assumed to exist, so its document may be absent. */
  async descend(segments: readonly Segment[], when: "live" | "original"): Promise<DryRunNode | undefined> {
    const [first, ...rest] = segments;
    if (!first) return this;

    const group = this.#group(first.name);
    while (group[when].length < first.index && !group.isComplete) await this.#grow(first.name, group);
    return group[when][first.index - 1]?.descend(rest, when);
  }

  /** Every child of a name that exists. */
  async childrenNamed(name: string): Promise<readonly DryRunNode[]> {
    const group = this.#group(name);
    if (group.original.length === 0 && !group.isComplete) await this.#grow(name, group);

    const [assumed] = group.original;
    if (assumed && group.live[0] === assumed && !(await assumed.document())) {
      group.live.shift();
      group.isComplete = true;
    }
    while (!group.isComplete) await this.#grow(name, group);
    return group.live;
  }

  /** Makes a node the last child of its name. */
  async adopt(child: DryRunNode, name: string): Promise<void> {
    await this.childrenNamed(name);
    child.leave();
    child.parent = this;
    child.name = name;
    this.#group(name).live.push(child);
    this.#placements.push([child, undefined]);
  }

  leave(): void {
    const siblings = this.parent ? this.parent.#group(this.name).live : [];
    siblings.splice(siblings.indexOf(this), 1);
    this.parent = undefined;
  }

  /** Puts this node before a sibling, or last. `list` gives the children that the source has at a path. */
  async standBefore(next: DryRunNode | undefined, list: List): Promise<void> {
    const { parent, name } = this;
    if (!parent || next === this) return;

    parent.#placements.push([this, next]);
    if ((await parent.childrenNamed(name)).length === 1) return;

    // Only the source knows how siblings of different names are interleaved.
    const group = parent.#group(name);
    const order =
      next && next.name !== name ? await parent.#orderOfChildren(list) : placed(group.live, this, next);
    group.live = order.filter((child) => child.parent === parent && child.name === name);
  }

  async #orderOfChildren(list: List): Promise<DryRunNode[]> {
    const original: DryRunNode[] = [];
    for await (const { path } of this.origin ? list(this.origin) : []) {
      const child = await this.descend(path.segments.slice(-1), "original");
      if (child) original.push(child);
    }
    return this.#placements.reduce((order, [child, next]) => placed(order, child, next), original);
  }

  #group(name: string): SiblingGroup {
    const group = this.#groups.get(name) ?? {
      live: [],
      original: [],
      isComplete: !this.origin,
    };
    this.#groups.set(name, group);
    return group;
  }

  async #grow(name: string, group: SiblingGroup): Promise<void> {
    const index = group.original.length + 1;
    const child = new DryRunNode(this.fetch, this.origin?.child(name, index), this, name);
    if (index > 1 && !(await child.original())) {
      group.isComplete = true;
    } else if (group.original.length < index) {
      group.original.push(child);
      group.live.push(child);
    }
  }
}

function placed(order: readonly DryRunNode[], node: DryRunNode, next: DryRunNode | undefined): DryRunNode[] {
  const others = order.filter((it) => it !== node);
  return others.toSpliced(next ? others.indexOf(next) : others.length, 0, node);
}
