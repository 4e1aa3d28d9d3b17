import type { Path } from "./path.js";
import type { Segment } from "./segment.js";

interface Branch<T> {
  readonly segment: Segment;
  value: T | undefined;
  children: Map<string, Branch<T>> | undefined;
  /** How many children have an index above 1, so that the usual case never searches for them. */
  indexed: number;
}

// A name holds no slash, so this cannot clash with one.
const keyOf = ({ name, index }: Segment): string => (index === 1 ? name : `${name}/${index}`);

function branchOf<T>(segment: Segment): Branch<T> {
  return { segment, value: undefined, children: undefined, indexed: 0 };
}

/** A map from absolute paths, which also answers what lies above and below one. */
export class PathMap<T> {
  readonly #root = branchOf<T>({ name: "", index: 1 });

  get(path: Path): T | undefined {
    return this.#find(path)?.value;
  }

  set(path: Path, value: T): void {
    let branch = this.#root;
    for (const segment of path.segments) {
      let child = branch.children?.get(keyOf(segment));
      if (!child) {
        child = branchOf(segment);
        (branch.children ??= new Map()).set(keyOf(segment), child);
        if (segment.index > 1) branch.indexed++;
      }
      branch = child;
    }
    branch.value = value;
  }

  delete(path: Path): void {
    const trail = this.#trail(path);
    let branch = trail.length > path.depth ? trail.pop() : undefined;
    if (!branch) return;

    branch.value = undefined;
    for (const parent of trail.reverse()) {
      if (branch.value !== undefined || branch.children?.size) return;
      parent.children?.delete(keyOf(branch.segment));
      if (branch.segment.index > 1) parent.indexed--;
      branch = parent;
    }
  }

  /** The value at the longest prefix of the path that has one. */
  nearest(path: Path): T | undefined {
    let branch: Branch<T> | undefined = this.#root;
    let found = branch.value;
    for (const segment of path.segments) {
      branch = branch.children?.get(keyOf(segment));
      if (!branch) break;
      found = branch.value ?? found;
    }
    return found;
  }

  /** The values at and above a path, the root's first. */
  along(path: Path): T[] {
    const values: T[] = [];
    for (const { value } of this.#trail(path)) if (value !== undefined) values.push(value);
    return values;
  }

  /** The values at and below a path, down to `depth` levels; parents come before their children. */
  within(path: Path, depth = Infinity): T[] {
    const values: T[] = [];
    const collect = (branch: Branch<T>, left: number): void => {
      if (branch.value !== undefined) values.push(branch.value);
      if (left > 0) branch.children?.forEach((child) => collect(child, left - 1));
    };

    const top = this.#find(path);
    if (top) collect(top, depth);
    return values;
  }

  /** Whether there is a value at or below a path. */
  reaches(path: Path): boolean {
    const branch = this.#find(path);
    return branch !== undefined && (branch.value !== undefined || Boolean(branch.children?.size));
  }

  hasAnyBelow(path: Path): boolean {
    return Boolean(this.#find(path)?.children?.size);
  }

  /** The steps down from a path that lead to a value. */
  stepsFrom(path: Path): Segment[] {
    return Array.from(this.#find(path)?.children?.values() ?? [], (child) => child.segment);
  }

  /** The path and those of its same-name siblings that lead to a value. */
  namesakesOf(path: Path): Path[] {
    const parent = path.parent;
    if (!parent) return [path];
    if (!this.#find(parent)?.indexed) return [parent.child(path.name)];

    return this.stepsFrom(parent)
      .filter((segment) => segment.name === path.name)
      .map((segment) => parent.append([segment]));
  }

  #find(path: Path): Branch<T> | undefined {
    let branch: Branch<T> | undefined = this.#root;
    for (const segment of path.segments) {
      branch = branch.children?.get(keyOf(segment));
      if (!branch) break;
    }
    return branch;
  }

  #trail(path: Path): Branch<T>[] {
    let branch: Branch<T> | undefined = this.#root;
    const trail = [branch];
    for (const segment of path.segments) {
      branch = branch.children?.get(keyOf(segment));
      if (!branch) break;
      trail.push(branch);
    }
    return trail;
  }
}
