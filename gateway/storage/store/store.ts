import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { Blobs } from "./blobs.js";

/** What the gateway itself keeps: ordered tables of JSON records, and blobs. Other processes may share it. */
export interface Store {
  /** Runs `work` on one consistent snapshot, which holds every commit acknowledged before the call. */
  read<T>(work: (snapshot: Snapshot) => Awaitable<T>): Promise<T>;

  /**
   * Runs `work` as if nothing else ran, in any process, and resolves once its writes are durable. If it
   * throws, nothing is written. It may be run again, and others wait for it: it must have no outside effect,
   * wait for no source, and start no other transaction.
   */
  transact<T>(work: (transaction: Transaction) => Awaitable<T>): Promise<T>;

  /** The same, for a restore: while its fence is up, `read` and `transact` fail in every process. */
  transactUnfenced<T>(work: (transaction: Transaction & Snapshot) => Awaitable<T>): Promise<T>;

  /** Whether a read may cost a round trip, so that it pays to ask ahead for many records at once. */
  readonly isRemote: boolean;

  readonly blobs: Blobs;

  /** Tells of commits by other processes. Returns a function that stops it. */
  follow(listener: CommitListener): () => void;

  close(): Promise<void>;
}

/** A named set of records of one shape, which must survive JSON. Declare it once, with `table()`. */
export interface Table<Row> {
  readonly name: string;
  /** Never set: it only carries the type. */
  readonly row?: Row;
}

export function table<Row>(name: string): Table<Row> {
  return { name };
}

/** Keys are ordered by code point. `after` and `before` are whole keys, and exclusive. */
export interface Range {
  readonly prefix?: string;
  readonly after?: string;
  readonly before?: string;
  readonly reverse?: boolean;
  readonly limit: number;
}

export interface TableEntry<Row> {
  readonly key: string;
  readonly row: Row;
}

/** Do not change a row that it gives: others may be given the same object. */
export interface Reader {
  /** A row that is at hand costs no promise, so a failure may be thrown as well as rejected. */
  get<Row>(table: Table<Row>, key: string): Awaitable<Row | undefined>;
  getMany<Row>(table: Table<Row>, keys: readonly string[]): Promise<(Row | undefined)[]>;
  range<Row>(table: Table<Row>, range: Range): Promise<TableEntry<Row>[]>;
}

export interface Snapshot extends Reader {
  /** Every table that has a record, so that a backup need not know them. */
  tables(): Promise<Table<unknown>[]>;
}

/** Reads its own writes. */
export interface Transaction extends Reader {
  put<Row>(table: Table<Row>, key: string, row: Row): void;
  delete(table: Table<unknown>, key: string): void;
}

export interface CommitListener {
  /** Another process may have committed. Also called when contact returns after `lost`. */
  changed(): void;
  /** Contact with the store is lost, so other processes' commits may be missed. */
  lost(error: unknown): void;
}
