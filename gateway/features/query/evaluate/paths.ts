import { textOf } from "../../../../model/convert.js";
import { compareText } from "../../../../model/name.js";
import { Path } from "../../../../model/path.js";
import { compileLike } from "../../../../model/query/like.js";
import type { NodeFunction, Relation, Term } from "../../../../model/query/model.js";
import { compareSegments, type Segment } from "../../../../model/segment.js";
import type { Value } from "../../../../model/value.js";

/** The nodes at or below a path whose depth in the tree lies between `from` and `to`. */
export interface Area {
  readonly path: Path;
  readonly from: number;
  readonly to: number;
}

export function areaOf(relation: Relation, path: Path): Area {
  if (relation === "sameNode") return { path, from: path.depth, to: path.depth };
  return { path, from: path.depth + 1, to: relation === "childNode" ? path.depth + 1 : Infinity };
}

export function isNodeFunction(term: Term, name: NodeFunction): term is Term & { kind: "node" } {
  return term.kind === "node" && term.function === name;
}

/** The path that a value spells, if it is a valid absolute one. */
export function pathIn(value: Value): Path | undefined {
  const text = textOf(value);
  if (!text?.startsWith("/")) return undefined;

  try {
    return Path.parse(text).canonicalize();
  } catch {
    return undefined;
  }
}

/** A list that sorts as paths do: segment by segment, with `a[2]` before `a[10]`. */
export function pathSortKey(value: Value): Value {
  return pathIn(value)?.segments.flatMap(({ name, index }) => [name, index]) ?? value;
}

/** The name and sibling index in a text such as `car[2]`. */
export function indexedName(value: Value): Segment | undefined {
  const [, name, index] = /^(.+)\[([1-9]\d{0,9})\]$/s.exec(textOf(value) ?? "") ?? [];
  return name === undefined ? undefined : { name, index: Number(index) };
}

/** `photo[2]` equals both the second `photo` and a node that has brackets in its name. */
export function compareToIndexed(segment: Segment, literal: Segment): number {
  if (compareText(segment.name, `${literal.name}[${literal.index}]`) === 0) return 0;
  return compareSegments(segment, literal);
}

/** Whether a pattern for a name or path speaks of sibling indexes, as `/cars/hybrid[%]` does. */
export function hasIndexPattern(pattern: string): boolean {
  return /\[[\d%_]{1,10}\](\/|$)/.test(pattern);
}

/** Matches segments with every index spelled out. A step of the pattern without an index means the first. */
export function compileIndexedLike(pattern: string): (segments: readonly Segment[]) => boolean {
  const steps = pattern.replace(/^\//, "").split("/");
  const matches = compileLike(steps.map((step) => (/[\]%]$/.test(step) ? step : `${step}[1]`)).join("/"));
  return (segments) => matches(segments.map(({ name, index }) => `${name}[${index}]`).join("/"));
}
