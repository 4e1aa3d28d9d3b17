import type {
  CheckedConnector,
  CheckedDocument,
  CheckedWrite,
} from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { GraftwayError, hasKind, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { propertyOf, sameValue } from "../../../model/value.js";
import type { Store, Transaction } from "../../storage/store/store.js";
import { BARE_FOLDER } from "../connections/document.js";
import {
  checkSize,
  type ExtraPatch,
  type ExtraRow,
  type ExtraRows,
  merge,
  patched,
  sourceVersion,
} from "./extra-rows.js";
import { split, type SplitWrite } from "./split.js";

/** A write of extra properties alone, with the source's document at its path. */
type LoadedWrite = SplitWrite & { readonly document: CheckedDocument };

/**
 * Writes to a source and to its extra properties. The two cannot share a transaction, so the order is chosen for a
 * crash between them to lose nothing that was acknowledged: rows are copied before a move, and dropped after it.
 */
export class ExtraWriter {
  constructor(
    private readonly source: string,
    private readonly connector: CheckedConnector,
    private readonly store: Store,
    private readonly rows: ExtraRows,
  ) {}

  async isAtomic(writes: readonly WriteOperation[]): Promise<boolean> {
    const splits = await this.#split(writes);
    if (splits.every(({ held }) => !held)) return true;
    if (await this.#needsRows(splits)) return false;
    return (await this.connector.isAtomic?.(writes)) ?? false;
  }

  async write(writes: readonly WriteOperation[], signal: AbortSignal): Promise<CheckedWrite[]> {
    const splits = await this.#split(writes);
    if (splits.every(({ held }) => !held)) return this.#writeExtras(splits, signal);
    if (!(await this.#needsRows(splits))) return this.#writeSource(writes, signal);

    const results: CheckedWrite[] = [];
    for (const part of splits) results.push(...(await this.#writeBoth(part, signal)));
    return results;
  }

  async #split(writes: readonly WriteOperation[]): Promise<SplitWrite[]> {
    const splits = await Promise.all(writes.map((write) => split(this.connector, write)));
    if (!this.connector.write && splits.some(({ held }) => held))
      throw this.#readOnly("only extra properties can be set");
    return splits;
  }

  /** Whether any of the writes sets extras, or moves a node that has some. */
  async #needsRows(splits: readonly SplitWrite[]): Promise<boolean> {
    if (splits.some(({ extra }) => extra)) return true;
    for (const { write } of splits) if (write.op === "move" && (await this.#hasRows(write.path))) return true;
    return false;
  }

  #hasRows(path: Path): Promise<boolean> {
    return this.store.read((snapshot) => this.rows.hasAnyWithin(snapshot, path));
  }

  async #writeBoth(part: SplitWrite, signal: AbortSignal): Promise<CheckedWrite[]> {
    const { held, extra } = part;
    if (!held) return this.#writeExtras([part], signal);
    if (held.op === "move") return this.#move(held, signal);
    if (!extra) return this.#writeSource([held], signal);

    if (held.op === "patch") {
      // Whatever can refuse the extras does so before the source is written.
      const row = await this.#rowAt(held.path, signal);
      this.#checkPatch(extra, await this.#need(held.path, signal), held.path, row);
      checkSize(patched(row, extra), held.path);
    }
    const [{ path } = held] = await this.#writeSource([held], signal);
    const write = { op: "patch", path, set: {}, unset: [] } as const;
    return this.#writeExtras([{ write, held: undefined, extra }], signal);
  }

  async #move(write: Extract<WriteOperation, { op: "move" }>, signal: AbortSignal): Promise<CheckedWrite[]> {
    if (!(await this.#hasRows(write.path)) || (await this.connector.get(write.to, signal)))
      return this.#writeSource([write], signal);

    const { path, to } = write;
    const moving = await this.store.read((snapshot) => this.rows.allWithin(snapshot, path));
    await this.store.transact((transaction) => this.rows.copy(transaction, moving, path, to));
    try {
      await this.#sendToSource([write], signal);
    } catch (error) {
      const mayHaveMoved = signal.aborted || hasKind(error, "unavailable", "internal");
      if (!mayHaveMoved) await this.store.transact((transaction) => this.rows.delete(transaction, to));
      throw error;
    }

    // Once more: a late report that the destination's earlier node was removed may have dropped the first copy.
    await this.store.transact(async (transaction) => {
      await this.rows.copy(transaction, moving, path, to);
      await this.rows.delete(transaction, path);
    });
    return [{ path: to }];
  }

  async #writeSource(writes: readonly WriteOperation[], signal: AbortSignal): Promise<CheckedWrite[]> {
    // A new node must not inherit the rows that an earlier node left at its path, so those are deleted too.
    const vacated: { path: Path; id?: string }[] = [];
    for (const write of writes) {
      if (write.op === "create") vacated.push({ path: write.path });
      if (write.op === "move") vacated.push({ path: write.to });
      if (write.op === "remove") vacated.push({ path: write.path, id: await this.#idAt(write.path, signal) });
    }

    const results = await this.#sendToSource(writes, signal);
    const hadRows = await this.store.read(async (snapshot) => {
      const has = ({ path, id }: (typeof vacated)[number]) =>
        id === undefined ? this.rows.hasAnyWithin(snapshot, path) : this.rows.get(snapshot, path, id);
      return (await Promise.all(vacated.map(has))).some(Boolean);
    });
    if (!hadRows) return results;

    await this.store.transact(async (transaction) => {
      for (const { path, id } of vacated) await this.rows.delete(transaction, path, id);
    });
    return results.map(({ path }) => ({ path }));
  }

  /** Checks the gateway's half of each version, and leaves the other to the source. */
  async #sendToSource(writes: readonly WriteOperation[], signal: AbortSignal): Promise<CheckedWrite[]> {
    const sent: WriteOperation[] = [];
    let isPathCurrent = true;
    for (const write of writes) {
      if (write.op === "create" || write.version === undefined) {
        sent.push(write);
      } else {
        const version = sourceVersion(write.version);
        if (isPathCurrent)
          checkVersion(write, merge({ ...BARE_FOLDER, version }, await this.#rowAt(write.path, signal)));
        sent.push({ ...write, version });
      }
      // After a move or a removal, a path may no longer lead to the node that it does now.
      isPathCurrent &&= write.op === "patch" || write.op === "create";
    }

    const results = (await this.connector.write?.(sent, signal)) ?? [];
    const nodes = results.map(({ path, document }) => ({ path, id: document?.id }));
    const rows = await this.store.read((snapshot) => this.rows.getMany(snapshot, nodes));
    return results.map(({ path, document }, i) => ({ path, document: document && merge(document, rows[i]) }));
  }

  async #writeExtras(splits: readonly SplitWrite[], signal: AbortSignal): Promise<CheckedWrite[]> {
    const loaded: LoadedWrite[] = [];
    for (const part of splits) loaded.push({ ...part, document: await this.#need(part.write.path, signal) });

    return this.store.transact(async (transaction) => {
      const results: CheckedWrite[] = [];
      for (const part of loaded) results.push(await this.#patchRow(transaction, part));
      return results;
    });
  }

  async #patchRow(transaction: Transaction, { write, extra, document }: LoadedWrite): Promise<CheckedWrite> {
    const { path } = write;
    const old = await this.rows.get(transaction, path, document.id);
    checkVersion(write, merge(document, old));
    if (!extra) return { path, document: merge(document, old) };
    this.#checkPatch(extra, document, path, old);

    // A value that the source gives by itself is not kept, or it would hide the source's next one.
    const same = Object.keys(extra.set).filter((name) =>
      sameValue(extra.set[name], propertyOf(document.properties, name)),
    );
    const patch = { ...extra, unset: [...extra.unset, ...same] };
    return { path, document: merge(document, this.rows.put(transaction, path, document.id, old, patch)) };
  }

  #checkPatch({ set, unset }: ExtraPatch, { properties }: CheckedDocument, path: Path, row?: ExtraRow): void {
    const isOwn = (name: string): boolean => Object.hasOwn(properties, name);
    const changed = Object.keys(set).find((name) => isOwn(name) && !sameValue(set[name], properties[name]));
    if (changed !== undefined && !this.connector.write)
      throw this.#readOnly(`${quote(changed)} of ${path} is its own property`);

    const removed = unset.find((name) => isOwn(name) && !Object.hasOwn(row?.properties ?? {}, name));
    if (removed === undefined) return;
    throw new GraftwayError(
      "refused",
      `${quote(removed)} of ${path} comes from the source "${this.source}", and cannot be removed.`,
    );
  }

  async #need(path: Path, signal: AbortSignal): Promise<CheckedDocument> {
    const document = await this.connector.get(path, signal);
    if (!document)
      throw new GraftwayError("not-found", `The source "${this.source}" has no node at ${path}.`);
    return document;
  }

  async #idAt(path: Path, signal: AbortSignal): Promise<string | undefined> {
    return this.connector.locate && (await this.connector.get(path, signal))?.id;
  }

  async #rowAt(path: Path, signal: AbortSignal): Promise<ExtraRow | undefined> {
    const id = await this.#idAt(path, signal);
    return this.store.read((snapshot) => this.rows.get(snapshot, path, id));
  }

  #readOnly(why: string): GraftwayError {
    return new GraftwayError("refused", `The source "${this.source}" is read-only: ${why}.`, {
      reason: "READ_ONLY",
    });
  }
}

function checkVersion(write: WriteOperation, current: CheckedDocument): void {
  if (write.op === "create" || write.version === undefined || write.version === current.version) return;
  throw new GraftwayError("conflict", `${write.path} was changed by someone else. Read it again, and retry.`);
}
