import { GraftwayError, quote } from "./error.js";
import { checkName, compareText } from "./name.js";

/** One step of a path: a name, and a position from 1 among the siblings that share it. */
export interface Segment {
  readonly name: string;
  readonly index: number;
}

export const SELF: Segment = { name: ".", index: 1 };
export const PARENT: Segment = { name: "..", index: 1 };

const MAX_INDEX = 2 ** 31 - 1;
const FINAL_INDEX = /\[(\d+)\]$/;

export function segmentOf(name: string, index = 1): Segment {
  if (!Number.isInteger(index) || index < 1 || index > MAX_INDEX) {
    throw new GraftwayError(
      "invalid",
      `The index of ${quote(name)} must be from 1 to ${MAX_INDEX}, not ${index}.`,
    );
  }
  return { name: checkName(name), index };
}

/** The segments between slashes. Every request's path passes here. */
export function parseSegments(text: string): Segment[] {
  // With none of these in the whole text, no part of it needs a look of its own.
  const isPlain = !text.includes("]") && !text.includes("\0") && text.isWellFormed();

  const segments: Segment[] = [];
  for (let start = 0; start < text.length;) {
    const slash = text.indexOf("/", start);
    const name = slash === -1 ? text.slice(start) : text.slice(start, slash);
    if (name !== "") segments.push(isPlain ? { name, index: 1 } : parseSegment(name));
    start += name.length + 1;
  }
  return segments;
}

export function parseSegment(text: string): Segment {
  if (text === ".") return SELF;
  if (text === "..") return PARENT;

  const match = text.endsWith("]") ? FINAL_INDEX.exec(text) : null;
  if (!match?.[1] || match.index === 0) return { name: checkName(text), index: 1 };

  const index = Number(match[1]);
  if (match[1].startsWith("0") || index > MAX_INDEX) {
    throw new GraftwayError(
      "invalid",
      `${quote(text)} has no valid sibling index: they run from 1 to ${MAX_INDEX}. ` +
        `If the brackets belong to the name, write ${quote(`${text}[1]`)}.`,
    );
  }
  return { name: checkName(text.slice(0, match.index)), index };
}

/** `[1]` is printed only where the name itself ends like an index. */
export function printSegment({ name, index }: Segment): string {
  return index > 1 || (name.endsWith("]") && FINAL_INDEX.test(name)) ? `${name}[${index}]` : name;
}

export function sameSegment(a: Segment, b: Segment | undefined): boolean {
  return a.name === b?.name && a.index === b.index;
}

export function compareSegments(a: Segment, b: Segment): number {
  return compareText(a.name, b.name) || a.index - b.index;
}
