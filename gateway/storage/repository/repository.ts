import type { Logger } from "pino";
import type { Path } from "../../../model/path.js";
import { BackgroundTask } from "../../base/background-task.js";
import { chunksOf, runsOf } from "../../base/grouping.js";
import { firstKeyParts, scan } from "../store/scan.js";
import type { Reader, Transaction } from "../store/store.js";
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
import { rootOf, storedRows } from "./nodes.js";
import { markForPurge } from "./purge.js";
import { purgeDetached } from "./purger.js";
import { refOf, ROOT_ID } from "./ref.js";
import { ARCHIVE_PREFIX, DETACHED, nextSerial, NODES, recordsOf, ROOTS } from "./tables.js";
import { TreeReader } from "./tree-reader.js";

const PURGE_PAUSE = 2000;
const PATHS_READ_AHEAD = 1000;

interface RepositoryOptions extends Omit<TreeParts, "indexers"> {
  readonly indexers?: readonly Indexer[];
  readonly log?: Logger;
}

/** The gateway's own trees, one for each workspace name. A tree that was never written is an empty root. */
export class Repository {
  readonly #parts: TreeParts;
  readonly #purger: BackgroundTask;

  constructor(options: RepositoryOptions) {
    this.#parts = { ...options, indexers: options.indexers ?? [] };
    this.#purger = new BackgroundTask({
      clock: options.clock,
      pause: PURGE_PAUSE,
      work: (closed) => purgeDetached(this.#parts, closed),
      onError: (error) => options.log?.debug({ err: error }, "Removed nodes were not purged yet"),
    });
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

  /** Has a remote store fetch these nodes and their parents in a few round trips, so that later reads need none. */
  async readAhead(reader: Reader, workspace: string, paths: readonly Path[]): Promise<void> {
    const space = recordsOf(reader, workspace);
    for (const some of chunksOf(paths, PATHS_READ_AHEAD)) {
      const parents = runsOf(some, (a, b) => a.isSiblingOf(b)).flatMap(([first]) => first?.parent ?? []);
      const refs = await new TreeReader(space).findAll([...some, ...parents]);
      await storedRows(
        space,
        refs.filter((ref) => ref !== undefined),
      );
    }
  }

  /** The workspaces that have stored nodes. */
  workspaces(reader: Reader): Promise<string[]> {
    return firstKeyParts(reader, NODES, `${ARCHIVE_PREFIX}\uffff`);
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
    this.#purger.start();
  }

  close(): Promise<void> {
    return this.#purger.close();
  }
}
