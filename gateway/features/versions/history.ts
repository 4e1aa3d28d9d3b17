import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { Repository } from "../../storage/repository/repository.js";
import { digest, keyOf, numberKey } from "../../storage/store/keys.js";
import { scan, snapshotPerRead } from "../../storage/store/scan.js";
import {
  type Reader,
  type Store,
  table,
  type TableEntry,
  type Transaction,
} from "../../storage/store/store.js";

const MAX_LABELS = 100;
const MAX_LABEL_LENGTH = 256;

export interface VersionRow {
  /** From 0. It is never used again. */
  readonly number: number;
  readonly nodeId: string;
  readonly parentId: string | undefined;
  /** In the own tree, at check-in. */
  readonly path: string;
  /** The name of the Repository tree that holds the nodes, and so keeps their binaries alive. */
  readonly archive: string;
  readonly labels: readonly string[];
  readonly comment: string;
  readonly creator: string;
  readonly created: number;
  readonly nodes: number;
  /** The input and output of each sequencer rule at check-in. The version can outlast the rule, and must still guard its output. */
  readonly derivations?: readonly (readonly [input: string, output: string])[];
}

// Every key starts with the workspace.

/** By node and number. */
const VERSIONS = table<VersionRow>("versions");
/** By node and label: a version's number. */
const LABELS = table<number>("versions.labels");
/** By node: its next version's number. */
const NEXT = table<number>("versions.next");
/** By path: the node that was last checked in there. */
const LAST_AT = table<string>("versions.paths");

export function versionName({ number }: VersionRow): string {
  return `1.${number}`;
}

export function lastCheckedInAt(
  reader: Reader,
  workspace: string,
  path: Path,
): Awaitable<string | undefined> {
  return reader.get(LAST_AT, keyOf(workspace, digest(path.toString())));
}

export function checkLabel(label: string): void {
  const isText = label !== "" && label.length <= MAX_LABEL_LENGTH && !/[\p{Cc}\p{Cs}]/u.test(label);
  if (isText && !/^\d+\.\d+$/.test(label)) return;
  throw new GraftwayError(
    "invalid",
    `${quote(label)} cannot be a label. Use 1 to ${MAX_LABEL_LENGTH} printable characters that do not look like a version's name, such as "v1.0".`,
  );
}

/** The records of one node's versions in one workspace. */
export class History {
  readonly #prefix: string;

  constructor(
    private readonly workspace: string,
    readonly nodeId: string,
  ) {
    this.#prefix = keyOf(workspace, digest(nodeId));
  }

  /** Oldest first. */
  all(store: Store): AsyncIterable<TableEntry<VersionRow>> {
    return scan(snapshotPerRead(store), VERSIONS, { prefix: this.#prefix });
  }

  /** By its name or by a label. */
  async find(reader: Reader, name: string): Promise<VersionRow | undefined> {
    const [, digits] = /^1\.(0|[1-9]\d{0,14})$/.exec(name) ?? [];
    const number = digits === undefined ? await reader.get(LABELS, this.#labelKey(name)) : Number(digits);
    return number === undefined ? undefined : reader.get(VERSIONS, this.#keyOf(number));
  }

  async add(transaction: Transaction, fields: Omit<VersionRow, "number" | "labels">): Promise<VersionRow> {
    const number = (await transaction.get(NEXT, this.#prefix)) ?? 0;
    transaction.put(NEXT, this.#prefix, number + 1);
    transaction.put(LAST_AT, keyOf(this.workspace, digest(fields.path)), this.nodeId);
    return this.#save(transaction, { ...fields, number, labels: [] });
  }

  /** `move` takes the label from a version that has it. */
  async label(
    transaction: Transaction,
    version: VersionRow,
    label: string,
    move = false,
  ): Promise<VersionRow> {
    if (version.labels.includes(label)) return version;
    if (version.labels.length >= MAX_LABELS) {
      throw new GraftwayError("exhausted", `A version may have ${MAX_LABELS} labels.`);
    }

    const holder = await this.find(transaction, label);
    if (holder && !move) {
      const message = `Version ${versionName(holder)} has the label ${quote(label)}. Move it, or choose another.`;
      throw new GraftwayError("already-exists", message);
    }
    if (holder) this.unlabel(transaction, holder, label);

    transaction.put(LABELS, this.#labelKey(label), version.number);
    return this.#save(transaction, { ...version, labels: [...version.labels, label] });
  }

  unlabel(transaction: Transaction, version: VersionRow, label: string): void {
    transaction.delete(LABELS, this.#labelKey(label));
    this.#save(transaction, { ...version, labels: version.labels.filter((each) => each !== label) });
  }

  delete(transaction: Transaction, { number, labels }: VersionRow): void {
    for (const label of labels) transaction.delete(LABELS, this.#labelKey(label));
    transaction.delete(VERSIONS, this.#keyOf(number));
  }

  #save(transaction: Transaction, version: VersionRow): VersionRow {
    transaction.put(VERSIONS, this.#keyOf(version.number), version);
    return version;
  }

  #keyOf(number: number): string {
    return this.#prefix + numberKey(number);
  }

  #labelKey(label: string): string {
    return this.#prefix + digest(label);
  }
}

/** Deletes every version in a workspace. Their nodes are purged in the background. */
export async function dropVersions(
  transaction: Transaction,
  repository: Repository,
  workspace: string,
): Promise<void> {
  const range = { prefix: keyOf(workspace) };
  for await (const { row } of scan(transaction, VERSIONS, range))
    await repository.drop(transaction, row.archive);

  for (const records of [VERSIONS, LABELS, NEXT, LAST_AT]) {
    for await (const { key } of scan<unknown>(transaction, records, range)) transaction.delete(records, key);
  }
}
