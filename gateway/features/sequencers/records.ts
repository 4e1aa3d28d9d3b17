import { Path } from "../../../model/path.js";
import { keyOf, pathKey } from "../../storage/store/keys.js";
import { scan } from "../../storage/store/scan.js";
import { type Reader, type Store, table, type Transaction } from "../../storage/store/store.js";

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

const PAGE_SIZE = 200;

export function recordKey(rule: string, input: Path): string {
  return keyOf(rule) + pathKey(input);
}

export function readRecord(store: Store, rule: string, input: Path): Promise<FileRecord | undefined> {
  return store.read((snapshot) => snapshot.get(FILES, recordKey(rule, input)));
}

/** A rule's records at and below a path. No snapshot is held while the caller works. */
export async function* recordsBelow(store: Store, rule: string, top = Path.root): AsyncIterable<FileRecord> {
  let after: string | undefined;
  do {
    const range = { prefix: recordKey(rule, top), after, limit: PAGE_SIZE };
    const page = await store.read((snapshot) => snapshot.range(FILES, range));
    for (const { row } of page) yield row;
    after = page[PAGE_SIZE - 1]?.key;
  } while (after !== undefined);
}

/** The ids of the rules that have records, whether or not they are still configured. */
export async function recordedRules(store: Store): Promise<string[]> {
  return (await store.read(firstOfEachRule)).map(({ rule }) => rule);
}

/** For a workspace that is being deleted, with its output. */
export async function dropFileRecords(transaction: Transaction, workspace: string): Promise<void> {
  for (const first of await firstOfEachRule(transaction)) {
    if (first.workspace !== workspace) continue;
    for await (const { key } of scan(transaction, FILES, { prefix: keyOf(first.rule) }))
      transaction.delete(FILES, key);
  }
}

async function firstOfEachRule(reader: Reader): Promise<FileRecord[]> {
  const records: FileRecord[] = [];
  while (true) {
    const last = records.at(-1);
    const [next] = await reader.range(FILES, { after: last && `${last.rule}\u0002`, limit: 1 });
    if (!next) return records;
    records.push(next.row);
  }
}
