import { GraftwayError, quote } from "../../../model/error.js";
import type { FeedPosition } from "../../sources/changes/events.js";

export interface ResumePoint extends FeedPosition {
  readonly historyId: string;
  readonly epoch: string;
  /** Set inside a batch: its kind, and how many of its events were delivered. */
  readonly partial?: { readonly isCommit: boolean; readonly delivered: number };
}

const TOKEN = /^(\w{8})\.(\w{8})\.(\d{1,15})\.(\d{1,15})(?:\.([cl])(\d{1,9}))?$/;

export function printResumeToken({ historyId, epoch, commit, live, partial }: ResumePoint): string {
  const place = `${historyId}.${epoch}.${commit}.${live}`;
  return partial ? `${place}.${partial.isCommit ? "c" : "l"}${partial.delivered}` : place;
}

export function parseResumeToken(token: string): ResumePoint {
  const [, historyId, epoch, commit, live, kind, delivered] = TOKEN.exec(token) ?? [];
  if (historyId === undefined || epoch === undefined) {
    throw new GraftwayError(
      "invalid",
      `${quote(token)} is not a resume token. Pass one exactly as a watch gave it.`,
    );
  }

  const partial = kind === undefined ? undefined : { isCommit: kind === "c", delivered: Number(delivered) };
  return { historyId, epoch, commit: Number(commit), live: Number(live), partial };
}
