import { afterApplied } from "../../../connectors/sdk/applied.js";
import type {
  CheckedConnector,
  CheckedDocument,
  CheckedWrite,
} from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { GraftwayError, quote, toError } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { propertyOf, sameValue } from "../../../model/value.js";
import { runsOf } from "../../base/grouping.js";
import type { Store, Transaction } from "../../storage/store/store.js";
import { getFrom } from "../connections/get-documents.js";
import { checkSize, type ExtraPatch, type ExtraRow, type ExtraRows, merge, patched } from "./extra-rows.js";
import { checkVersion, HeldWriter } from "./held-writer.js";
import { split, type SplitWrite } from "./split.js";

/** A write of extra properties alone, with the source's document at its path. */
type LoadedWrite = SplitWrite & { readonly document: CheckedDocument };

/** Writes to a source and to its extra properties: the source first, and then the rows. */
export class ExtraWriter {
  readonly #held: HeldWriter;
  /** `isAtomic` and `write` are given the same batch, and the source is asked about it only once. */
  readonly #splits = new WeakMap<readonly WriteOperation[], SplitWrite[]>();

  constructor(
    private readonly source: string,
    private readonly connector: CheckedConnector,
    private readonly store: Store,
    private readonly rows: ExtraRows,
  ) {
    this.#held = new HeldWriter(source, connector, store, rows);
  }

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
      if (!(await this.#needsRows(splits))) return await this.#held.write(writes, signal);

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
    return this.#held.hasRows(
      splits.filter(({ write }) => write.op === "move").map(({ write }) => write.path),
    );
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
    const created = await this.#held.write(creates, signal).catch(async (error: unknown) => {
      await this.#addExtras(run, creates.slice(0, this.#held.appliedOf(error)), signal);
      throw error;
    });
    return this.#addExtras(run, created, signal);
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
    const results = (await this.#writeExtras(patches, signal).catch(this.#held.notRecorded)).reverse();
    return written.map((result, i) => (parts[i]?.extra && results.pop()) ?? result);
  }

  async #writeBoth(
    held: WriteOperation,
    extra: ExtraPatch | undefined,
    signal: AbortSignal,
  ): Promise<CheckedWrite[]> {
    if (held.op === "move") return this.#held.move(held, signal);
    if (extra) {
      // Whatever can refuse the extras does so before the source is written.
      const document = this.#need(held.path, await this.connector.get(held.path, signal));
      const row = await this.store.read((snapshot) => this.rows.get(snapshot, held.path, document.id));
      this.#checkPatch(extra, document, held.path, row);
      checkSize(patched(row, extra), held.path);
    }
    const written = await this.#held.write([held], signal);
    // The document that came back shows its old extras too, so the source's own is read.
    return this.#addExtras([{ extra }], extra ? written.map(({ path }) => ({ path })) : written, signal);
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

  #readOnly(why: string): GraftwayError {
    return new GraftwayError("refused", `The source "${this.source}" is read-only: ${why}.`, {
      reason: "READ_ONLY",
    });
  }
}
