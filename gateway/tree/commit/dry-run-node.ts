import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Segment } from "../../../model/segment.js";

type Fetch = (path: Path) => Promise<CheckedDocument | undefined>;

/** The children of one name, as far as the commit has looked. */
interface SiblingGroup {
  /** In their order after the writes so far. */
  readonly live: DryRunNode[];
  /** In the order that the source has them. */
  readonly original: DryRunNode[];
  isComplete: boolean;
  isOrderKnown: boolean;
}

/** A node of a source as a commit is about to leave it. The source is asked only for what the commit touches. */
export class DryRunNode {
  /** What the commit has made of the document, if it has written to it. */
  written: CheckedDocument | undefined;

  #original: Promise<CheckedDocument | undefined> | undefined;
  readonly #families = new Map<string, SiblingGroup>();

  constructor(
    private readonly fetch: Fetch,
    /** The path before the commit; undefined for a new node. */
    readonly origin: Path | undefined,
    private parent?: DryRunNode,
    private name = "",
  ) {}

  /** The names of the children that the commit has looked at. */
  get knownNames(): string[] {
    return [...this.#families.keys()];
  }

  /** Undefined once the node or an ancestor is removed. */
  get path(): Path | undefined {
    if (!this.parent) return this.origin?.isRoot ? Path.root : undefined;
    return this.parent.path?.child(this.name, this.parent.#family(this.name).live.indexOf(this) + 1);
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

    const family = this.#family(first.name);
    if (when === "live" && !family.isOrderKnown) {
      throw new GraftwayError(
        "refused",
        `Reorder the siblings named "${first.name}" in a commit of their own.`,
      );
    }
    while (family[when].length < first.index && !family.isComplete) await this.#grow(first.name, family);
    return family[when][first.index - 1]?.descend(rest, when);
  }

  /** Every child of a name that exists. */
  async childrenNamed(name: string): Promise<readonly DryRunNode[]> {
    const family = this.#family(name);
    if (family.original.length === 0 && !family.isComplete) await this.#grow(name, family);

    const [assumed] = family.original;
    if (assumed && family.live[0] === assumed && !(await assumed.document())) {
      family.live.shift();
      family.isComplete = true;
    }
    while (!family.isComplete) await this.#grow(name, family);
    return family.live;
  }

  /** Makes a node the last child of its name. */
  async adopt(child: DryRunNode, name: string): Promise<void> {
    await this.childrenNamed(name);
    child.leave();
    child.parent = this;
    child.name = name;
    this.#family(name).live.push(child);
  }

  leave(): void {
    const siblings = this.parent ? this.parent.#family(this.name).live : [];
    siblings.splice(siblings.indexOf(this), 1);
    this.parent = undefined;
  }

  async standBefore(before: Segment | undefined): Promise<void> {
    if (!this.parent) return;

    await this.parent.childrenNamed(this.name);
    const family = this.parent.#family(this.name);
    const next = before?.name === this.name ? family.live[before.index - 1] : undefined;
    if (next === this || family.live.length === 1) return;

    // Only the source knows how siblings of different names are interleaved.
    if (before && !next) family.isOrderKnown = false;
    family.live.splice(family.live.indexOf(this), 1);
    family.live.splice(next ? family.live.indexOf(next) : family.live.length, 0, this);
  }

  #family(name: string): SiblingGroup {
    const family = this.#families.get(name) ?? {
      live: [],
      original: [],
      isComplete: !this.origin,
      isOrderKnown: true,
    };
    this.#families.set(name, family);
    return family;
  }

  async #grow(name: string, family: SiblingGroup): Promise<void> {
    const index = family.original.length + 1;
    const child = new DryRunNode(this.fetch, this.origin?.child(name, index), this, name);
    if (index > 1 && !(await child.original())) {
      family.isComplete = true;
    } else if (family.original.length < index) {
      family.original.push(child);
      family.live.push(child);
    }
  }
}
