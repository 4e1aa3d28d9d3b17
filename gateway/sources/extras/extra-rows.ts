import { randomUUID } from "node:crypto";
import type { CheckedChild, CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { GraftwayError } from "../../../model/error.js";
import { commonAncestorOf, Path } from "../../../model/path.js";
import { patchProperties, type Properties } from "../../../model/value.js";
import { decodeProperties, type EncodedProperties, encodeProperties } from "../../../model/value-codec.js";
import { sizeOfValue } from "../../../model/value-size.js";
import { digest, keyOf, pathKey } from "../../storage/store/keys.js";
import { readAll, scan } from "../../storage/store/scan.js";
import { type Reader, table, type TableEntry, type Transaction } from "../../storage/store/store.js";

const MAX_BYTES = 2 ** 20;
const FEW_ROWS = 32;
const SEPARATOR = "~x~";

/** What the gateway keeps beside one node of a source. */
export interface ExtraRow {
  /** Where the node was when this was written. One with an id may have moved since. */
  readonly path: string;
  readonly id?: string;
  readonly revision: string;
  readonly properties: EncodedProperties;
  readonly mixins?: readonly string[];
}

export interface ExtraPatch {
  readonly set: Properties;
  readonly unset: readonly string[];
  readonly mixins?: readonly string[];
}

const EXTRAS = table<ExtraRow>("extra-properties");

/** One source's extra properties in the store: by id for a node that has one, else by path. */
export class ExtraRows {
  constructor(private readonly source: string) {}

  /** By position. Many nodes mostly have no row anywhere near them, which one read shows. */
  async getMany(
    reader: Reader,
    nodes: readonly { path: Path; id?: string }[],
  ): Promise<(ExtraRow | undefined)[]> {
    if (nodes.length > FEW_ROWS && nodes.every(({ id }) => id === undefined)) {
      if (!(await this.hasAnyWithin(reader, commonAncestorOf(nodes.map(({ path }) => path))))) return [];
    }

    const keys = nodes.map(({ path, id }) => this.#key(path, id));
    return reader.getMany(EXTRAS, keys);
  }

  /** The rows of some children of one node, by position. Most folders have few rows or none, and those take one read. */
  async ofChildren(
    reader: Reader,
    parent: Path,
    children: readonly CheckedChild[],
  ): Promise<(ExtraRow | undefined)[]> {
    const hasIds = children.some(({ document }) => document?.id !== undefined);
    const below = hasIds
      ? undefined
      : await reader.range(EXTRAS, { prefix: this.#key(parent), limit: FEW_ROWS });
    if (!below || below.length === FEW_ROWS) {
      const nodes = children.map(({ name, index, document }) => ({
        path: parent.child(name, index),
        id: document?.id,
      }));
      return this.getMany(reader, nodes);
    }

    const byPath = new Map(below.map(({ row }) => [row.path, row]));
    return byPath.size === 0 ? [] : children.map((child) => byPath.get(parent.descend(child).toString()));
  }

  get(reader: Reader, path: Path, id: string | undefined): Awaitable<ExtraRow | undefined> {
    return reader.get(EXTRAS, this.#key(path, id));
  }

  /** The rows of the nodes without ids at and below a path. */
  within(reader: Reader, path: Path): AsyncIterable<TableEntry<ExtraRow>> {
    return scan(reader, EXTRAS, { prefix: this.#key(path) });
  }

  async hasAnyWithin(reader: Reader, path: Path): Promise<boolean> {
    return (await reader.range(EXTRAS, { prefix: this.#key(path), limit: 1 })).length > 0;
  }

  withIds(reader: Reader): AsyncIterable<TableEntry<ExtraRow>> {
    return scan(reader, EXTRAS, { prefix: keyOf(this.source, "id") });
  }

  /** Writes a node's row as a patch leaves `old`, or drops it if nothing is left. */
  put(
    transaction: Transaction,
    path: Path,
    id: string | undefined,
    old: ExtraRow | undefined,
    patch: ExtraPatch,
  ): ExtraRow | undefined {
    const properties = patched(old, patch);
    const mixins = patch.mixins ?? old?.mixins;
    if (Object.keys(properties).length === 0 && !mixins?.length) {
      transaction.delete(EXTRAS, this.#key(path, id));
      return undefined;
    }

    checkSize(properties, path);

    const row = {
      path: path.toString(),
      id,
      revision: newRevision(),
      properties: encodeProperties(properties),
      mixins,
    };
    transaction.put(EXTRAS, this.#key(path, id), row);
    return row;
  }

  async allWithin(reader: Reader, path: Path): Promise<ExtraRow[]> {
    return (await readAll(reader, EXTRAS, { prefix: this.#key(path) })).map(({ row }) => row);
  }

  /** Makes the rows that were read at `from` those of the subtree at `to`. */
  async copy(transaction: Transaction, rows: readonly ExtraRow[], from: Path, to: Path): Promise<void> {
    await this.delete(transaction, to);
    for (const row of rows) {
      const path = Path.parse(row.path).rebase(from, to);
      const copy = { ...row, path: path.toString(), revision: newRevision() };
      transaction.put(EXTRAS, this.#key(path), copy);
    }
  }

  /** Drops the rows of a subtree. */
  async delete(transaction: Transaction, path: Path, id?: string): Promise<void> {
    if (id !== undefined) transaction.delete(EXTRAS, this.#key(path, id));
    for await (const { key } of this.within(transaction, path)) transaction.delete(EXTRAS, key);
  }

  #key(path: Path, id?: string): string {
    return id === undefined
      ? keyOf(this.source, "path") + pathKey(path)
      : keyOf(this.source, "id", digest(id));
  }
}

function newRevision(): string {
  return randomUUID().slice(0, 13);
}

export function patched(old: ExtraRow | undefined, { set, unset }: ExtraPatch): Properties {
  return patchProperties(decodeProperties(old?.properties ?? {}), set, unset);
}

export function checkSize(properties: Properties, path: Path): void {
  if (sizeOfValue(properties) <= MAX_BYTES) return;
  throw new GraftwayError("exhausted", `The extra properties of ${path} may take 1 MiB in all.`);
}

/** A document with its extras. Its version covers both. */
export function merge(document: CheckedDocument, row: ExtraRow | undefined): CheckedDocument {
  if (!row) return document;
  return {
    ...document,
    properties: { ...document.properties, ...decodeProperties(row.properties) },
    mixins: [...new Set([...document.mixins, ...(row.mixins ?? [])])],
    version: document.version && mergedVersion(document.version, row),
  };
}

/** A version that covers both the source's and a row. */
export function mergedVersion(version: string, row: ExtraRow | undefined): string {
  return row ? `${version}${SEPARATOR}${row.revision}` : version;
}

/** The source's part of a merged version. */
export function sourceVersion(version: string): string {
  return version.replace(/~x~[\da-f-]{13}$/, "");
}
