import { afterApplied, appliedOf } from "../../../connectors/sdk/applied.js";
import type {
  CheckedConnector,
  CheckedDocument,
  CheckedWrite,
} from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { isPauseDue, mapPaced, pause } from "../../../model/async/pacing.js";
import { GraftwayError, hasKind, quote, toError } from "../../../model/error.js";
import { commonAncestorOf, type Path } from "../../../model/path.js";
import { propertyOf, sameValue } from "../../../model/value.js";
import { runsOf } from "../../base/grouping.js";
import type { Store, Transaction } from "../../storage/store/store.js";
import { getFrom } from "../connections/get-documents.js";
import {
  checkSize,
  type ExtraPatch,
  type ExtraRow,
  type ExtraRows,
  merge,
  mergedVersion,
  patched,
  sourceVersion,
} from "./extra-rows.js";
import { split, type SplitWrite } from "./split.js";

interface NodeAddress {
  readonly path: Path;
  readonly id?: string;
}

/** A write of extra properties alone, with the source's document at its path. */
type LoadedWrite = SplitWrite & { readonly document: CheckedDocument };

/**
 * Writes to a source and to its extra properties. The two cannot share a transaction, so the order is chosen for a
 * crash between them to lose nothing that was acknowledged: rows are copied before a move, and dropped after it.
 */
export class ExtraWriter {
  /** `isAtomic` and `write` are given the same batch, and the source is asked about it only once. */
  readonly #splits = new WeakMap<readonly WriteOperation[], SplitWrite[]>();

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
    const results: CheckedWrite[] = [];
    try {
      const splits = await this.#split(writes);
      if (splits.every(({ held }) => !held)) return await this.#writeExtras(splits, signal);
      if (!(await this.#needsRows(splits))) return await this.#writeSource(writes, signal);

      for (const run of runsOf(splits, (a, b) => this.#goTogether(a, b)))
        results.push(...(await this.#writeRun(run, signal)));
      return results;
    } catch (error) {
      throw this.connector.countsApplied ? afterApplied(results.length, toError(error)) : error;
    }
  }

  async #split(writes: readonly WriteOperation[]): Promise<SplitWrite[]> {
    if (isPauseDue()) await pause();
    // All are asked at once, so that the source can answer them with one look.
    const splits =
      this.#splits.get(writes) ?? (await Promise.all(writes.map((write) => split(this.connector, write))));
    this.#splits.set(writes, splits);

    if (!this.connector.write && splits.some(({ held }) => held))
      throw this.#readOnly("only extra properties can be set");
    return splits;
  }

  /** Whether any of the writes sets extras, or moves a node that has some. */
  async #needsRows(splits: readonly SplitWrite[]): Promise<boolean> {
    if (splits.some(({ extra }) => extra)) return true;
    return this.#hasRows(splits.filter(({ write }) => write.op === "move").map(({ write }) => write.path));
  }

  /** Whether there are rows at or below any of the paths. Mostly there are none near them, which one look shows. */
  async #hasRows(paths: readonly Path[]): Promise<boolean> {
    if (paths.length === 0) return false;

    return this.store.read(async (snapshot) => {
      const has = (path: Path): Promise<boolean> => this.rows.hasAnyWithin(snapshot, path);
      if (paths.length > 1 && !(await has(commonAncestorOf(paths)))) return false;
      return (await Promise.all(await mapPaced(paths, has))).some(Boolean);
    });
  }

  /** Creates with extras go together only if a failure would tell which of them need their rows. */
  #goTogether(a: SplitWrite, b: SplitWrite): boolean {
    if (!a.held && !b.held) return true;
    return a.write.op === "create" && b.write.op === "create" && this.connector.countsApplied === true;
  }

  async #writeRun(run: readonly SplitWrite[], signal: AbortSignal): Promise<CheckedWrite[]> {
    const [first] = run;
    if (!first?.held) return this.#writeExtras(run, signal);
    if (first.held.op !== "create") return this.#writeBoth(first.held, first.extra, signal);

    const creates = run.flatMap(({ held }) => held ?? []);
    const created = await this.#writeSource(creates, signal).catch(async (error: unknown) => {
      await this.#addExtras(run, creates.slice(0, this.#appliedOf(error)), signal);
      throw error;
    });
    return this.#addExtras(run, created, signal);
  }

  #appliedOf(error: unknown): number {
    return (this.connector.countsApplied ? appliedOf(error) : undefined) ?? 0;
  }

  /** Gives the nodes that the source has just written their extras, in one transaction. */
  async #addExtras(
    parts: readonly Pick<SplitWrite, "extra">[],
    written: readonly CheckedWrite[],
    signal: AbortSignal,
  ): Promise<CheckedWrite[]> {
    const patches = written.flatMap(({ path, document }, i) => {
      const extra = parts[i]?.extra;
      return extra
        ? { write: { op: "patch", path, set: {}, unset: [] } as const, held: undefined, extra, document }
        : [];
    });
    const results = (await this.#writeExtras(patches, signal).catch(this.#notRecorded)).reverse();
    return written.map((result, i) => (parts[i]?.extra && results.pop()) ?? result);
  }

  async #writeBoth(
    held: WriteOperation,
    extra: ExtraPatch | undefined,
    signal: AbortSignal,
  ): Promise<CheckedWrite[]> {
    if (held.op === "move") return this.#move(held, signal);
    if (extra) {
      // Whatever can refuse the extras does so before the source is written.
      const document = this.#need(held.path, await this.connector.get(held.path, signal));
      const row = await this.store.read((snapshot) => this.rows.get(snapshot, held.path, document.id));
      this.#checkPatch(extra, document, held.path, row);
      checkSize(patched(row, extra), held.path);
    }
    const written = await this.#writeSource([held], signal);
    // The document that came back shows its old extras too, so the source's own is read.
    return this.#addExtras([{ extra }], extra ? written.map(({ path }) => ({ path })) : written, signal);
  }

  async #move(write: Extract<WriteOperation, { op: "move" }>, signal: AbortSignal): Promise<CheckedWrite[]> {
    if (!(await this.#hasRows([write.path])) || (await this.connector.get(write.to, signal)))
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
    const removed = await this.#nodesAt(
      writes.filter(({ op }) => op === "remove").map(({ path }) => path),
      signal,
    );
    const ids = new Map(removed.flatMap(({ path, id }) => (id === undefined ? [] : [[path, id] as const])));

    const results = await this.#sendToSource(writes, signal).catch(async (error: unknown) => {
      await this.#dropVacated(writes.slice(0, this.#appliedOf(error)), ids);
      throw error;
    });
    return (await this.#dropVacated(writes, ids)) ? results.map(({ path }) => ({ path })) : results;
  }

  /**
   * Drops the rows of removed nodes, and those that an earlier node left where a new one has arrived. Says whether
   * there were any. `ids` are by the path objects of the removals.
   */
  async #dropVacated(writes: readonly WriteOperation[], ids: ReadonlyMap<Path, string>): Promise<boolean> {
    const paths = writes
      .filter(({ op }) => op !== "patch" && op !== "reorder")
      .map((write) => (write.op === "move" ? write.to : write.path));
    const identified = await this.#rowsOf([...ids].map(([path, id]) => ({ path, id })));
    if (!identified.some(Boolean) && !(await this.#hasRows(paths))) return false;

    await this.store
      .transact(async (transaction) => {
        for (const path of paths) await this.rows.delete(transaction, path, ids.get(path));
      })
      .catch(this.#notRecorded);
    return true;
  }

  /** Checks the gateway's half of each version, and leaves the other to the source. */
  async #sendToSource(writes: readonly WriteOperation[], signal: AbortSignal): Promise<CheckedWrite[]> {
    // After a move or a removal, a path may no longer lead to the node that it does now.
    const last = writes.findIndex(({ op }) => op !== "patch" && op !== "create");
    const checked = (last === -1 ? writes : writes.slice(0, last + 1)).filter(hasVersion);
    const before = await this.#rowsOf(
      await this.#nodesAt(
        checked.map(({ path }) => path),
        signal,
      ),
    );
    for (const [i, write] of checked.entries())
      checkVersion(write, mergedVersion(sourceVersion(write.version), before[i]));

    const isMerged = (write: WriteOperation): boolean =>
      hasVersion(write) && write.version !== sourceVersion(write.version);
    // A connector may remember the batch that `isAtomic` was asked about.
    const sent = !writes.some(isMerged)
      ? writes
      : writes.map((write) =>
          hasVersion(write) ? { ...write, version: sourceVersion(write.version) } : write,
        );
    if (isPauseDue()) await pause();
    const results = (await this.connector.write?.(sent, signal)) ?? [];
    if (isPauseDue()) await pause();

    const rows = await this.#rowsOf(results.map(({ path, document }) => ({ path, id: document?.id })));
    return results.map(({ path, document, version }, i) => ({
      path,
      document: document && merge(document, rows[i]),
      version: version && mergedVersion(version, rows[i]),
    }));
  }

  async #writeExtras(
    splits: readonly (SplitWrite & Partial<LoadedWrite>)[],
    signal: AbortSignal,
  ): Promise<CheckedWrite[]> {
    if (splits.length === 0) return [];

    const unknown = splits.filter(({ document }) => !document).map(({ write }) => write.path);
    const read = (await getFrom(this.connector, unknown, signal)).reverse();
    const loaded = splits.map((part) => ({
      ...part,
      document: part.document ?? this.#need(part.write.path, read.pop()),
    }));

    return this.store.transact(async (transaction) => {
      const results: CheckedWrite[] = [];
      for (const part of loaded) {
        if (isPauseDue()) await pause();
        results.push(await this.#patchRow(transaction, part));
      }
      return results;
    });
  }

  async #patchRow(transaction: Transaction, { write, extra, document }: LoadedWrite): Promise<CheckedWrite> {
    const { path } = write;
    const old = await this.rows.get(transaction, path, document.id);
    checkVersion(write, merge(document, old).version);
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

  #need(path: Path, document: CheckedDocument | undefined): CheckedDocument {
    if (!document)
      throw new GraftwayError("not-found", `The source "${this.source}" has no node at ${path}.`);
    return document;
  }

  async #nodesAt(paths: readonly Path[], signal: AbortSignal): Promise<NodeAddress[]> {
    const documents = this.connector.locate ? await getFrom(this.connector, paths, signal) : [];
    return paths.map((path, i) => ({ path, id: documents[i]?.id }));
  }

  async #rowsOf(nodes: readonly NodeAddress[]): Promise<(ExtraRow | undefined)[]> {
    return nodes.length === 0 ? [] : this.store.read((snapshot) => this.rows.getMany(snapshot, nodes));
  }

  /** After the source has been written, a failure must not pass for a refusal. */
  readonly #notRecorded = (error: unknown): never => {
    const { kind, message } = toError(error, "unavailable");
    throw new GraftwayError(
      kind,
      `The source "${this.source}" was written, but its extra properties were not: ${message}`,
      { reason: "WRITTEN_NOT_RECORDED" },
    );
  };

  #readOnly(why: string): GraftwayError {
    return new GraftwayError("refused", `The source "${this.source}" is read-only: ${why}.`, {
      reason: "READ_ONLY",
    });
  }
}

function hasVersion(write: WriteOperation): write is WriteOperation & { version: string } {
  return write.op !== "create" && write.version !== undefined;
}

function checkVersion(write: WriteOperation, current: string | undefined): void {
  if (!hasVersion(write) || write.version === current) return;
  throw new GraftwayError("conflict", `${write.path} was changed by someone else. Read it again, and retry.`);
}
