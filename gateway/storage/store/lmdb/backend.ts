import { join } from "node:path";
import { open, type RootDatabase } from "lmdb";
import { GraftwayError, messageOf } from "../../../../model/error.js";
import type { Clock } from "../../../base/clock.js";
import type { Blobs } from "../blobs.js";
import { diskError } from "../disk-error.js";
import type { Backend, ReadView, WriteSet } from "../engine/backend.js";
import { CommitListeners } from "../engine/commit-listeners.js";
import { FileBlobs, syncFolder } from "../file-blobs.js";
import type { CommitListener } from "../store.js";
import { BLOB_FOLDER, markFolderCurrent, PAGE_SIZE, prepareFolder } from "./folder.js";
import { UTF8_KEYS } from "./utf8-keys.js";
import { HEAD, type LmdbDatabases, LmdbView } from "./view.js";

/** LMDB does not tell one process of another's commits, but a look at the head costs microseconds. */
const POLL_INTERVAL = 50;

export async function openLmdb(folder: string, clock: Clock): Promise<Backend> {
  try {
    const format = await prepareFolder(folder, clock);
    const root = open({
      path: folder,
      noSubdir: false,
      pageSize: PAGE_SIZE,
      maxReaders: 4096,
      // A commit must not be seen, nor reported, before it is on the disk.
      overlappingSync: false,
      // Its batches make a promise that nobody can catch, so a full disk would end the process.
      eventTurnBatching: false,
    });
    const backend = new LmdbBackend(root, folder, format);
    await syncFolder(folder);
    return backend;
  } catch (error) {
    if (error instanceof GraftwayError) throw error;
    const message = `The store in ${folder} cannot be opened (${messageOf(error)}). Set "store" to a folder that the gateway may write.`;
    throw new GraftwayError("unavailable", message, { cause: error });
  }
}

class LmdbBackend implements Backend {
  readonly isRemote = false;
  readonly blobs: Blobs;
  readonly #databases: LmdbDatabases;
  readonly #openViews = new Set<ReadView>();
  readonly #listeners: CommitListeners;
  readonly #poller: NodeJS.Timeout;

  constructor(
    private readonly root: RootDatabase,
    private readonly folder: string,
    readonly format: number,
  ) {
    this.blobs = new FileBlobs(join(folder, BLOB_FOLDER));
    this.#databases = {
      records: root.openDB("records", { encoding: "string", ...UTF8_KEYS }),
      meta: root.openDB("meta", { encoding: "string", useVersions: true }),
      tickets: root.openDB("tickets", { encoding: "string" }),
    };
    this.#listeners = new CommitListeners(this.#head());
    this.#poller = setInterval(() => {
      if (!this.#listeners.isEmpty) this.#listeners.saw(this.#head());
    }, POLL_INTERVAL).unref();
  }

  view(): ReadView {
    return new LmdbView(this.#databases, this.#openViews);
  }

  apply(head: number, changes: WriteSet): Promise<boolean> {
    const { records, meta } = this.#databases;
    const write = () => {
      for (const [id, json] of changes) {
        void (json === null ? records.remove(id) : records.put(id, json));
      }
      void meta.put(HEAD, "", head + 1);
    };

    return this.#listeners.applying(head, () =>
      durably(head === 0 ? meta.ifNoExists(HEAD, write) : meta.ifVersion(HEAD, head, write)),
    );
  }

  async addTicket(ticket: string): Promise<void> {
    await durably(this.#databases.tickets.put(ticket, ""));
  }

  async removeTicket(ticket: string): Promise<void> {
    await durably(this.#databases.tickets.remove(ticket));
  }

  markCurrent(): Promise<void> {
    return markFolderCurrent(this.folder);
  }

  follow(listener: CommitListener): () => void {
    return this.#listeners.add(listener);
  }

  async close(): Promise<void> {
    clearInterval(this.#poller);
    for (const view of this.#openViews) view.release();
    await this.root.close();
  }

  #head(): number {
    const view = this.view();
    view.release();
    return view.head;
  }
}

async function durably(commit: Promise<boolean>): Promise<boolean> {
  try {
    return await commit;
  } catch (error) {
    // The library gives the cause as a second rejected promise.
    const detail: unknown = error instanceof Error && "commitError" in error ? error.commitError : undefined;
    const cause = await Promise.resolve(detail).catch((cause: unknown) => cause);
    throw diskError(cause ?? error);
  }
}
