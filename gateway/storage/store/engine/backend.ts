import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import type { Blobs } from "../blobs.js";
import type { Follower } from "../store.js";

/** What a database has to offer for a Store to be built on it: one ordered map from record ids to JSON. */
export interface Backend {
  /** Holds every commit acknowledged before the call. */
  view(): Awaitable<View>;

  /**
   * If the head is still `head`, makes the changes and moves the head by one, all at once and durably.
   * False means that nothing was changed, and never will be by this call.
   */
  apply(head: number, changes: Changes): Promise<boolean>;

  /** Adds to or removes from `View.tickets`, without moving the head. */
  addTicket(ticket: string): Promise<void>;
  removeTicket(ticket: string): Promise<void>;

  readonly blobs: Blobs;
  follow(follower: Follower): () => void;
  close(): Promise<void>;
}

/** JSON by record id; null deletes. */
export type Changes = ReadonlyMap<string, string | null>;

export interface Records {
  get(id: string): Awaitable<string | undefined>;
  range(span: Span): Awaitable<readonly RawRecord[]>;
}

/** The records as they were at one head. */
export interface View extends Records {
  readonly head: number;
  /** Of the processes that wait for their turn to commit, in order. */
  readonly tickets: readonly string[];
  release(): void;
}

/** The ids from `from` up to, not including, `to`, by code point. */
export interface Span {
  readonly from: string;
  readonly to: string;
  readonly reverse: boolean;
  readonly limit: number;
}

export interface RawRecord {
  readonly id: string;
  readonly json: string;
}
