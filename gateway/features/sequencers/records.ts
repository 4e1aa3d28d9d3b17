import { Path } from "../../../model/path.js";
import { keyOf, pathKey } from "../../storage/store/keys.js";
import { firstKeyParts, scan, snapshotPerRead } from "../../storage/store/scan.js";
import { type Store, table, type Transaction } from "../../storage/store/store.js";

/** What came of one version of a file under one rule. It is written in the same transaction as the output. */
export interface FileRecord {
  readonly rule: string;
  readonly workspace: string;
  readonly input: string;
  readonly output: string;
  readonly etag: string;
  readonly revision: string;
  readonly time: number;
  readonly nodes: number;
  readonly warnings: readonly string[];
  readonly failure?: { readonly message: string; readonly reason?: string };
}

/** By the rule's id and the input's path. */
export const FILES = table<FileRecord>("sequencers.files");

export function recordKey(rule: string, input: Path): string {
  return keyOf(rule) + pathKey(input);
}

export function readRecord(store: Store, rule: string, input: Path): Promise<FileRecord | undefined> {
  return store.read((snapshot) => snapshot.get(FILES, recordKey(rule, input)));
}

/** A rule's records at and below a path. No snapshot is held while the caller works. */
export async function* recordsBelow(store: Store, rule: string, top = Path.root): AsyncIterable<FileRecord> {
  for await (const { row } of scan(snapshotPerRead(store), FILES, { prefix: recordKey(rule, top) }))
    yield row;
}

/** The ids of the rules that have records, whether or not they are still configured. */
export function recordedRules(store: Store): Promise<string[]> {
  return store.read((snapshot) => firstKeyParts(snapshot, FILES));
}

/** For a workspace that is being deleted, with its output. */
export async function dropFileRecords(transaction: Transaction, workspace: string): Promise<void> {
  for (const rule of await firstKeyParts(transaction, FILES)) {
    for await (const { key, row } of scan(transaction, FILES, { prefix: keyOf(rule) })) {
      // All the records of a rule belong to one workspace.
      if (row.workspace !== workspace) break;
      transaction.delete(FILES, key);
    }
  }
}
