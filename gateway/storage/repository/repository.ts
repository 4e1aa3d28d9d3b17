import type { Logger } from "pino";
import type { Binaries } from "../binaries/binaries.js";
import type { Clock } from "../../base/clock.js";
import { scan } from "../store/scan.js";
import type { Reader, Store, Transaction } from "../store/store.js";
import {
  boundConnector,
  freeConnector,
  readOnlyConnector,
  type ReadOnlyTree,
  type WritableTree,
} from "./connector.js";
import { Draft } from "./draft.js";
import type { Indexer } from "./indexer.js";
import type { TreeParts } from "./node-writer.js";
import { rootOf } from "./nodes.js";
import { markForPurge } from "./purge.js";
import { Purger } from "./purger.js";
import { refOf, ROOT_ID } from "./ref.js";
import { ARCHIVE_PREFIX, DETACHED, nextSerial, NODES, ROOTS, recordsOf } from "./tables.js";
import { TreeReader } from "./tree-reader.js";

export interface RepositoryOptions {
  readonly store: Store;
  readonly binaries: Binaries;
  readonly clock: Clock;
  readonly indexers?: readonly Indexer[];
  readonly log?: Logger;
}

/** The gateway's own trees, one for each workspace name. A tree that was never written is an empty root. */
export class Repository {
  readonly #parts: TreeParts;
  readonly #purger: Purger;

  constructor(private readonly options: RepositoryOptions) {
    this.#parts = { ...options, indexers: options.indexers ?? [] };
    this.#purger = new Purger(this.#parts);
  }

  /** Reads on snapshots, and writes in transactions of its own. */
  connector(workspace: string): WritableTree {
    return freeConnector(this.#parts, { workspace });
  }

  /** Bound to a transaction, whose writes it reads. Binaries must be staged or inline. */
  within(transaction: Transaction, workspace: string): WritableTree {
    return boundConnector(this.#parts, { workspace }, transaction);
  }

  /** Bound to a snapshot, or to a transaction that it is not to write in. */
  reading(reader: Reader, workspace: string): ReadOnlyTree {
    return readOnlyConnector(this.#parts, { workspace }, reader);
  }

  /** For indexers: turns refs into paths and documents, and scans the stored nodes. */
  tree(reader: Reader, workspace: string): TreeReader {
    return new TreeReader(recordsOf(reader, workspace));
  }

  /** The workspaces that have stored nodes. */
  async workspaces(reader: Reader): Promise<string[]> {
    const names: string[] = [];
    let after = `${ARCHIVE_PREFIX}\uffff`;
    while (true) {
      const [first] = await reader.range(NODES, { after, limit: 1 });
      if (!first) return names;

      const name = first.key.slice(0, first.key.indexOf("\u0001"));
      names.push(name);
      after = `${name}\u0002`;
    }
  }

  /** Starts a tree that can later join `workspace` in one step. */
  draft(workspace: string): Promise<Draft> {
    return Draft.open(this.#parts, workspace);
  }

  /** Leaves a workspace an empty root, at once. Its nodes and drafts are purged in the background. */
  async drop(transaction: Transaction, workspace: string): Promise<void> {
    const space = recordsOf(transaction, workspace);
    for await (const { row } of scan(transaction, DETACHED, { prefix: space.prefix }))
      markForPurge(space, row.top);

    markForPurge(space, await rootOf(space));
    transaction.put(ROOTS, space.prefix, refOf(ROOT_ID, await nextSerial(transaction)));
  }

  /** Purges now, to the end, what `start` purges in the background. */
  purge(): Promise<void> {
    return this.#purger.run();
  }

  start(): void {
    this.#purger.start(this.options.log);
  }

  close(): Promise<void> {
    return this.#purger.close();
  }
}
