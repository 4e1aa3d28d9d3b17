import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import type { Blobs } from "../blobs.js";
import type { CommitListener } from "../store.js";

/** What a database has to offer for a Store to be built on it: one ordered map from record ids to JSON. */
export interface Backend {
  /** The view holds every commit that was acknowledged before the call. */
  view(): Awaitable<ReadView>;

  /**
   * If the head is still `head`, makes the changes and moves the head by one, all at once and durably.
   * False means that nothing was changed, and never will be by this call.
   */
  apply(head: number, changes: WriteSet): Promise<boolean>;

  /** Adds to or removes from `ReadView.tickets`, without moving the head. */
  addTicket(ticket: string): Promise<void>;
  removeTicket(ticket: string): Promise<void>;

  /** The format that the store had when it was opened. */
  readonly format: number;
  /** Records durably that the store has the current format. */
  markCurrent(): Promise<void>;

  readonly isRemote: boolean;
  readonly blobs: Blobs;
  follow(listener: CommitListener): () => void;
  close(): Promise<void>;
}

/** JSON by record id; null deletes. */
export type WriteSet = ReadonlyMap<string, string | null>;

export interface RecordReader {
  get(id: string): Awaitable<string | undefined>;
  range(range: IdRange): Awaitable<readonly RawRecord[]>;
}

/** The records as they were at one head. */
export interface ReadView extends RecordReader {
  readonly head: number;
  /** The tickets of the processes that are waiting to commit, in order. */
  readonly tickets: readonly string[];
  release(): void;
}

/** The ids from `from` up to, not including, `to`, by code point. */
export interface IdRange {
  readonly from: string;
  readonly to: string;
  readonly reverse: boolean;
  readonly limit: number;
}

export interface RawRecord {
  readonly id: string;
  readonly json: string;
}
