import { appliedOf } from "../../../connectors/sdk/applied.js";
import type { CheckedConnector, CheckedWrite } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { isPauseDue, mapPaced, pause } from "../../../model/async/pacing.js";
import { GraftwayError, hasKind, toError } from "../../../model/error.js";
import { commonAncestorOf, type Path } from "../../../model/path.js";
import type { Store } from "../../storage/store/store.js";
import { getFrom } from "../connections/get-documents.js";
import { type ExtraRow, type ExtraRows, merge, mergedVersion, sourceVersion } from "./extra-rows.js";

interface NodeAddress {
  readonly path: Path;
  readonly id?: string;
}

/**
 * Writes what a source holds itself, and has the rows of extra properties follow. The two cannot share a transaction,
 * so the order is chosen for a crash between them to lose nothing that was acknowledged: rows are copied before a
 * move, and dropped after it.
 */
export class HeldWriter {
  constructor(
    private readonly source: string,
    private readonly connector: CheckedConnector,
    private readonly store: Store,
    private readonly rows: ExtraRows,
  ) {}

  async write(writes: readonly WriteOperation[], signal: AbortSignal): Promise<CheckedWrite[]> {
    const removed = await this.#nodesAt(
      writes.filter(({ op }) => op === "remove").map(({ path }) => path),
      signal,
    );
    const ids = new Map(removed.flatMap(({ path, id }) => (id === undefined ? [] : [[path, id] as const])));

    const results = await this.#sendToSource(writes, signal).catch(async (error: unknown) => {
      await this.#dropVacated(writes.slice(0, this.appliedOf(error)), ids);
      throw error;
    });
    return (await this.#dropVacated(writes, ids)) ? results.map(({ path }) => ({ path })) : results;
  }

  async move(write: Extract<WriteOperation, { op: "move" }>, signal: AbortSignal): Promise<CheckedWrite[]> {
    if (!(await this.hasRows([write.path])) || (await this.connector.get(write.to, signal)))
      return this.write([write], signal);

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

  /** Whether there are rows at or below any of the paths. Mostly there are none near them, which one look shows. */
  async hasRows(paths: readonly Path[]): Promise<boolean> {
    if (paths.length === 0) return false;

    return this.store.read(async (snapshot) => {
      const has = (path: Path): Promise<boolean> => this.rows.hasAnyWithin(snapshot, path);
      if (paths.length > 1 && !(await has(commonAncestorOf(paths)))) return false;
      return (await Promise.all(await mapPaced(paths, has))).some(Boolean);
    });
  }

  appliedOf(error: unknown): number {
    return (this.connector.countsApplied ? appliedOf(error) : undefined) ?? 0;
  }

  /** After the source has been written, a failure must not pass for a refusal. */
  readonly notRecorded = (error: unknown): never => {
    const { kind, message } = toError(error, "unavailable");
    throw new GraftwayError(
      kind,
      `The source "${this.source}" was written, but its extra properties were not: ${message}`,
      { reason: "WRITTEN_NOT_RECORDED" },
    );
  };

  /**
   * Drops the rows of removed nodes, and those that an earlier node left where a new one has arrived. Says whether
   * there were any. `ids` are by the path objects of the removals.
   */
  async #dropVacated(writes: readonly WriteOperation[], ids: ReadonlyMap<Path, string>): Promise<boolean> {
    const paths = writes
      .filter(({ op }) => op !== "patch" && op !== "reorder")
      .map((write) => (write.op === "move" ? write.to : write.path));
    const identified = await this.#rowsOf([...ids].map(([path, id]) => ({ path, id })));
    if (!identified.some(Boolean) && !(await this.hasRows(paths))) return false;

    await this.store
      .transact(async (transaction) => {
        for (const path of paths) await this.rows.delete(transaction, path, ids.get(path));
      })
      .catch(this.notRecorded);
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

  async #nodesAt(paths: readonly Path[], signal: AbortSignal): Promise<NodeAddress[]> {
    const documents = this.connector.locate ? await getFrom(this.connector, paths, signal) : [];
    return paths.map((path, i) => ({ path, id: documents[i]?.id }));
  }

  async #rowsOf(nodes: readonly NodeAddress[]): Promise<(ExtraRow | undefined)[]> {
    return nodes.length === 0 ? [] : this.store.read((snapshot) => this.rows.getMany(snapshot, nodes));
  }
}

function hasVersion(write: WriteOperation): write is WriteOperation & { version: string } {
  return write.op !== "create" && write.version !== undefined;
}

export function checkVersion(write: WriteOperation, current: string | undefined): void {
  if (!hasVersion(write) || write.version === current) return;
  throw new GraftwayError("conflict", `${write.path} was changed by someone else. Read it again, and retry.`);
}
