import { z } from "zod";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { printSegment, type Segment } from "../../../model/segment.js";
import { digest } from "../../storage/store/keys.js";

export const MAX_PAGE_SIZE = 10_000;

const DEFAULT_PAGE_SIZE = 100;

/** 0 asks for the default, and more than `max` gets `max`. */
export function pageSizeOf(asked = 0, max = MAX_PAGE_SIZE): number {
  if (Number.isInteger(asked) && asked >= 0) return Math.min(asked || DEFAULT_PAGE_SIZE, max);
  throw new GraftwayError("invalid", `The page size must be a whole number from 0, not ${asked}.`);
}

const cursorSchema = z.strictObject({
  /** The source's own children come first, and then the mounts. */
  phase: z.enum(["source", "mounts"]),
  /** What the source was asked, for the page in which the listing stands. */
  token: z.string().optional(),
  limit: z.int().min(1).max(MAX_PAGE_SIZE),
  /** How many of that page are done, and the children on either side, which find the place if the page has changed. */
  done: z.int().min(0),
  last: z.string().optional(),
  next: z.string().optional(),
  /** How many pages the source has given, and a digest of an earlier token, to notice a source going in circles. */
  pages: z.int().min(0),
  seen: z.string().optional(),
});

export type ListingCursor = z.output<typeof cursorSchema>;

export function markIn(
  segments: readonly Segment[],
  done: number,
): Pick<ListingCursor, "done" | "last" | "next"> {
  const [last, next] = [segments[done - 1], segments[done]];
  return { done, last: last && printSegment(last), next: next && printSegment(next) };
}

/** Finds a cursor in a page that may have changed since. If that is unclear, children are repeated rather than skipped. */
export function positionIn(segments: readonly Segment[], { done, last, next }: ListingCursor): number {
  const expected = segments[done - 1];
  if (last === undefined || (expected && printSegment(expected) === last)) return done;

  const names = segments.map(printSegment);
  if (names.includes(last)) return names.indexOf(last) + 1;
  return Math.max(names.indexOf(next ?? ""), 0);
}

const tokenSchema = z.tuple([z.string(), cursorSchema]);

export function printPageToken(path: Path, cursor: ListingCursor): string {
  return Buffer.from(JSON.stringify([digest(path.toString()), cursor])).toString("base64url");
}

export function parsePageToken(path: Path, token: string): ListingCursor {
  const parsed = tokenSchema.safeParse(parseJson(Buffer.from(token, "base64url").toString()));
  if (parsed.data?.[0] === digest(path.toString())) return parsed.data[1];

  throw new GraftwayError(
    "invalid",
    `The page token is not from a listing of ${quote(path.toString())}. Pass the last reply's token, or none to start again.`,
  );
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
