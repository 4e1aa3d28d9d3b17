import { GraftwayError, quote } from "./error.js";
import { MAX_PATH_DEPTH, MAX_PATH_LENGTH } from "./limits.js";
import { contractNames, type Namespaces } from "./name.js";
import {
  compareSegments,
  PARENT,
  parseSegments,
  printSegment,
  sameSegment,
  type Segment,
  segmentOf,
  SELF,
} from "./segment.js";

const BRAND = Symbol.for("graftway.path");

/** An immutable path: absolute (`/a/b[2]`), relative (`../c`), or an identifier (`[KEY]`). */
export class Path {
  static readonly root = new Path(true, []);

  #text: string | undefined;

  private constructor(
    readonly isAbsolute: boolean,
    readonly segments: readonly Segment[],
    /** The key of an identifier path. Such a path has no segments, ancestors or descendants. */
    readonly identifier?: string,
  ) {
    checkSegmentCount(segments.length);
  }

  /** Keeps `.` and `..`; ignores doubled and trailing slashes. With `namespaces`, takes `{uri}local`. */
  static parse(text: string, namespaces?: Namespaces): Path {
    if (text.length > MAX_PATH_LENGTH) {
      throw new GraftwayError(
        "exhausted",
        `A path may have ${MAX_PATH_LENGTH} characters, not ${text.length}.`,
      );
    }
    if (looksLikeIdentifier(text)) return Path.ofKey(text.slice(1, -1));

    return new Path(text.startsWith("/"), parseSegments(namespaces ? contractNames(text, namespaces) : text));
  }

  /** An absolute path from exact names, none of which is parsed. */
  static of(...names: readonly string[]): Path {
    return Path.fromSegments(names.map((name) => segmentOf(name)));
  }

  static fromSegments(segments: readonly Segment[], isAbsolute = true): Path {
    return new Path(isAbsolute, segments);
  }

  static ofKey(key: string): Path {
    if (key === "")
      throw new GraftwayError("invalid", "An identifier path needs a key between its brackets.");
    return new Path(true, [], key);
  }

  get depth(): number {
    return this.segments.length;
  }

  get isRoot(): boolean {
    return this.isAbsolute && this.depth === 0 && this.identifier === undefined;
  }

  get isNormalized(): boolean {
    if (this.isAbsolute) return this.segments.every(({ name }) => name !== "." && name !== "..");
    return this.normalize().equals(this);
  }

  get last(): Segment | undefined {
    return this.segments[this.segments.length - 1];
  }

  /** The last name, or "" for the root. */
  get name(): string {
    return this.last?.name ?? "";
  }

  /** The last segment's position among same-name siblings. */
  get index(): number {
    return this.last?.index ?? 1;
  }

  get names(): string[] {
    return this.segments.map((segment) => segment.name);
  }

  get parent(): Path | undefined {
    return this.depth === 0 ? undefined : this.ancestor(1);
  }

  child(name: string, index = 1): Path {
    return this.append([segmentOf(name, index)]);
  }

  append(segments: readonly Segment[]): Path {
    this.refuseIdentifier("be extended");
    if (segments.length === 0) return this;
    // It is faster than `concat`, and unlike a spread it leaves no spare room in an array that the cache may keep.
    return new Path(this.isAbsolute, this.segments.toSpliced(this.depth, 0, ...segments));
  }

  /** The child at a segment that is known to be valid. Its text is made from this path's, which siblings share. */
  descend(segment: Segment): Path {
    const child = this.append([segment]);
    if (this.isAbsolute) child.#text = `${this.isRoot ? "" : this.toString()}/${printSegment(segment)}`;
    return child;
  }

  /** Degree 0 is this path, 1 its parent, and so on. */
  ancestor(degree: number): Path {
    if (!Number.isInteger(degree) || degree < 0 || degree > this.depth) {
      throw this.invalid(`has no ancestor of degree ${degree}`);
    }
    return degree === 0 ? this : new Path(this.isAbsolute, this.segments.slice(0, -degree));
  }

  /** The segments from `start` up to, not including, `end`. Absolute only if it starts at the root. */
  subpath(start: number, end = this.depth): Path {
    this.refuseIdentifier("be cut");
    if (!Number.isInteger(start) || !Number.isInteger(end) || start < 0 || end < start || end > this.depth) {
      throw this.invalid(`has no segments from ${start} to ${end}`);
    }
    return new Path(this.isAbsolute && start === 0, this.segments.slice(start, end));
  }

  /** Every ancestor, the root first, and then this path. */
  pathsFromRoot(): Path[] {
    return Array.from({ length: this.depth + 1 }, (_, depth) => this.ancestor(this.depth - depth));
  }

  /** Drops `.` and cancels `name/..`. A relative path keeps its leading `..`; an empty one becomes `.`. */
  normalize(): Path {
    const hasDots = this.segments.some(({ name }) => name === "." || name === "..");
    if (!hasDots && (this.isAbsolute || this.depth > 0)) return this;

    const kept: Segment[] = [];
    for (const segment of this.segments) {
      if (segment.name === ".") continue;

      if (segment.name !== "..") kept.push(segment);
      else if (kept.length > 0 && kept.at(-1)?.name !== "..") kept.pop();
      else if (this.isAbsolute) throw this.invalid("climbs above the root");
      else kept.push(PARENT);
    }
    return new Path(this.isAbsolute, kept.length === 0 && !this.isAbsolute ? [SELF] : kept);
  }

  /** Normalised and absolute. */
  canonicalize(): Path {
    if (!this.isAbsolute) throw this.invalid('is not absolute: start it with "/"');
    return this.normalize();
  }

  commonAncestor(other: Path): Path {
    const [a, b] = [this.rooted(), other.rooted()];
    const differs = a.segments.findIndex((segment, i) => !sameSegment(segment, b.segments[i]));
    return differs === -1 ? a : a.subpath(0, differs);
  }

  /** The relative path that leads from `start` to this path. */
  relativeTo(start: Path): Path {
    const shared = this.commonAncestor(start).depth;
    const climb = Array.from({ length: start.rooted().depth - shared }, () => PARENT);
    return new Path(false, [...climb, ...this.rooted().segments.slice(shared)]).normalize();
  }

  resolve(relative: Path | string): Path {
    const steps = typeof relative === "string" ? Path.parse(relative) : relative;
    if (steps.isAbsolute) throw steps.invalid("is not relative");
    return this.rooted().append(steps.segments).normalize();
  }

  /** Where this path lands when its ancestor `from` becomes `to`. */
  rebase(from: Path, to: Path): Path {
    if (!from.isAtOrAbove(this)) throw this.invalid(`is not at or below ${from}`);
    if (from.equals(to)) return this;
    if (!to.isRoot) return to.append(this.segments.slice(from.depth));
    return new Path(true, this.segments.slice(from.depth));
  }

  isAtOrAbove(other: Path): boolean {
    return (
      this.identifier === other.identifier && this.depth <= other.depth && this.sharesStart(other, this.depth)
    );
  }

  isAtOrBelow(other: Path): boolean {
    return other.isAtOrAbove(this);
  }

  isAncestorOf(other: Path): boolean {
    return this.depth < other.depth && this.isAtOrAbove(other);
  }

  isDescendantOf(other: Path): boolean {
    return other.isAncestorOf(this);
  }

  /** Whether two paths have one parent. */
  isSiblingOf(other: Path): boolean {
    return this.depth > 0 && this.depth === other.depth && this.sharesStart(other, this.depth - 1);
  }

  equals(other: Path): boolean {
    return this.depth === other.depth && this.isAtOrAbove(other);
  }

  /** Absolute paths, then relative ones, then identifiers; a path comes just before its descendants. */
  compare(other: Path): number {
    const byForm = this.form - other.form;
    if (byForm !== 0) return byForm;
    if (this.identifier !== undefined) {
      return compareSegments({ name: this.identifier, index: 1 }, { name: other.identifier ?? "", index: 1 });
    }

    for (const [i, segment] of this.segments.entries()) {
      const theirs = other.segments[i];
      const order = theirs ? compareSegments(segment, theirs) : 1;
      if (order !== 0) return order;
    }
    return this.depth - other.depth;
  }

  toString(): string {
    return (this.#text ??= this.print());
  }

  toJSON(): string {
    return this.toString();
  }

  get [BRAND](): true {
    return true;
  }

  static [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === "object" && value !== null && BRAND in value;
  }

  private sharesStart(other: Path, length: number): boolean {
    for (let i = length - 1; i >= 0; i--) {
      const segment = this.segments[i];
      if (!segment || !sameSegment(segment, other.segments[i])) return false;
    }
    return this.isAbsolute === other.isAbsolute;
  }

  private print(): string {
    if (this.identifier !== undefined) return `[${this.identifier}]`;

    const text = this.segments.map(printSegment).join("/");
    if (this.isAbsolute) return `/${text}`;
    // The slash keeps a relative name such as `[id]` from reading as an identifier.
    return looksLikeIdentifier(text) ? `${text}/` : text;
  }

  private get form(): number {
    if (this.identifier !== undefined) return 2;
    return this.isAbsolute ? 0 : 1;
  }

  private rooted(): Path {
    this.refuseIdentifier("be related to another path");
    return this.canonicalize();
  }

  private refuseIdentifier(action: string): void {
    if (this.identifier !== undefined) throw this.invalid(`is an identifier path and cannot ${action}`);
  }

  private invalid(fault: string): GraftwayError {
    return new GraftwayError("invalid", `The path ${quote(this.toString())} ${fault}.`);
  }
}

/** The deepest path that is at or above all of these absolute ones. */
export function commonAncestorOf(paths: readonly Path[]): Path {
  let common = paths[0] ?? Path.root;
  for (const path of paths) if (!common.isAtOrAbove(path)) common = common.commonAncestor(path);
  return common;
}

export function checkSegmentCount(count: number): void {
  if (count > MAX_PATH_DEPTH)
    throw new GraftwayError("exhausted", `A path may have ${MAX_PATH_DEPTH} segments, not ${count}.`);
}

function looksLikeIdentifier(text: string): boolean {
  return text.startsWith("[") && text.endsWith("]");
}
