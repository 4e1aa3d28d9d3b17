import { MongoError } from "mongodb";
import type { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { paced } from "../../../model/async/steps.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { afterApplied, withApplied } from "../../sdk/applied.js";
import type { Awaitable } from "../../sdk/connector.js";
import type { CreateWrite, MoveWrite, WriteOperation, WriteResult } from "../../sdk/write.js";
import {
  chunksOf,
  databaseExists,
  filesOf,
  findFolder,
  type Folder,
  folderDocument,
  type FolderLookups,
  fullName,
  KIND,
} from "../catalog.js";
import { type Call, withId } from "../documents.js";
import { explain, missing, refusal, taken } from "../errors.js";
import { type Bucket, createFile, moveFile, patchFile, removeFile } from "../gridfs/writes.js";
import { idOfName } from "../names.js";
import type { MongodbOptions } from "../options.js";
import { type DatabasePlace, type FolderPlace, type ItemPlace, type Place, placeOf } from "../place.js";
import { get } from "../reads.js";
import type { Namespace, Server } from "../server.js";
import type { Attempt } from "../watch/own-changes.js";
import { DocumentWrites } from "./document-writes.js";
import {
  checkFolder,
  checkFolderVersion,
  createDatabase,
  createFolder,
  moveFolder,
  removeFolder,
} from "./folders.js";
import { groupInOrder, regroup, Rejection, send } from "./statements.js";

type Supported = Exclude<WriteOperation, { op: "reorder" }>;

export interface WriteContext {
  readonly server: Server;
  readonly options: MongodbOptions;
  readonly nameMutex: KeyedMutex;
  readonly call: Call;
  /** The catalog as it was before the batch. */
  readonly folders: FolderLookups;
}

/** Regrouped statements were turned down. Only the batch's own order shows whether it fails too, and where. */
export class NeedsOrder extends Error {}

/**
 * One run through some operations: one read of the documents that they name, and their writes in bulk at the end.
 * It remembers what it creates, since no catalog shows that before a commit.
 */
export class Batch {
  private readonly newDatabases = new Set<string>();
  private readonly newFolders = new Map<string, Folder>();
  private readonly documents: DocumentWrites;

  /** Only a transaction may regroup, since nobody sees the order of its writes. */
  constructor(
    private readonly context: WriteContext,
    private readonly attempt: Attempt,
    private readonly mayRegroup = false,
  ) {
    this.documents = new DocumentWrites(context.server, context.call);
  }

  async applyAll(operations: readonly WriteOperation[]): Promise<WriteResult[]> {
    await this.load(operations);

    const results: WriteResult[] = [];
    for (const operation of operations) {
      if (isPauseDue()) await pause();
      try {
        const applying = this.apply(operation, results.length);
        results.push(applying instanceof Promise ? await applying : applying);
      } catch (error) {
        // The server may turn down an earlier operation, and that is the error to report.
        if (error instanceof GraftwayError) await this.flush(operations);
        throw this.failure(error, operation, results.length);
      }
    }
    await this.flush(operations);
    return results;
  }

  private async load(operations: readonly WriteOperation[]): Promise<void> {
    const wanted = new Map<Folder, string[]>();
    for (const { op, path } of operations) {
      if (isPauseDue()) await pause();

      const place = op === "create" ? undefined : placeOf(this.context.server, path);
      const folder = place?.level === "item" ? await this.context.folders.find(place) : undefined;
      if (folder?.kind === "collection" && !wanted.get(folder)?.push(path.name))
        wanted.set(folder, [path.name]);
    }
    for (const [folder, names] of wanted) await this.documents.load(folder, names);
  }

  private async flush(operations: readonly WriteOperation[]): Promise<void> {
    const { server, call } = this.context;
    const statements = this.documents.take();
    const inOrder = groupInOrder(statements);
    const regrouped = this.mayRegroup && inOrder.length > 1 ? regroup(statements) : inOrder;
    const groups = regrouped.length < inOrder.length ? regrouped : inOrder;

    call.signal.throwIfAborted();
    this.attempt.expect(statements.filter(({ isReported }) => isReported));
    try {
      const finishCreates = () => this.documents.finishCreates();
      for (const group of groups) await send(server, group, call.session, finishCreates);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      if (groups !== inOrder) throw new NeedsOrder();

      const { index, type } = error.statement;
      const inserted = statements.find((it) => it.index === index && it.type === "created");
      // Without a transaction, a move whose original has changed must take its copy back.
      if (inserted && type === "removed" && !call.session)
        await server.collection(inserted.folder).deleteOne(withId(idOfName(inserted.path.name)));

      // The server named the statement, so the outcome is known even if its code is not one that `explain` knows.
      const failure = this.failure(error.cause, operations[index] ?? error.statement, index);
      throw failure instanceof GraftwayError ? withApplied(call.session ? 0 : index, failure) : failure;
    }
  }

  private failure(error: unknown, { path }: { path: Path }, index: number): unknown {
    const { signal, session } = this.context.call;
    if (!session) return afterApplied(index, explain(error, "write", path, signal));

    const isRetried = error instanceof MongoError && error.hasErrorLabel("TransientTransactionError");
    return isRetried ? error : explain(error, "write", path, signal);
  }

  private apply(operation: WriteOperation, index: number): Awaitable<WriteResult> {
    const { path } = operation;
    if (operation.op === "reorder")
      throw refusal(path, "MongoDB keeps children in the order of their names and ids.");

    const place = placeOf(this.context.server, path);
    if (!place && operation.op === "create") return this.refuseNew(path);
    if (!place) throw missing(path);
    if (place.level === "item") return this.onItem(place, operation, index);
    if (place.level === "folder") return this.onFolder(place, operation);
    if (place.level === "database" && !path.isRoot) return this.onDatabase(place, operation);

    if (operation.op === "create") throw taken(path);
    if (operation.op !== "patch") throw refusal(path, "the root of a source stays where it is.");
    checkFolderVersion(operation, place.level);
    checkFolder(operation, place.level);
    return { document: folderDocument(place.level) };
  }

  private async onDatabase(place: DatabasePlace, operation: Supported): Promise<WriteResult> {
    const { server, call } = this.context;
    const exists = await this.hasDatabase(place.database);

    if (operation.op === "create") {
      if (exists) throw taken(place.path);
      checkFolder(operation, "database");
      this.newDatabases.add(place.database);
      return createDatabase(server, place, call);
    }

    if (!exists) throw missing(place.path);
    checkFolderVersion(operation, "database");
    if (operation.op === "move")
      throw refusal(place.path, "MongoDB cannot rename a database. Move its collections.");
    if (operation.op === "patch") checkFolder(operation, "database");
    else await server.client.db(place.database).dropDatabase();
    return {};
  }

  private async onFolder(place: FolderPlace, operation: Supported): Promise<WriteResult> {
    const { server, call } = this.context;
    const folder = await this.folderAt(place);

    if (operation.op === "create") {
      if (folder) throw taken(place.path);
      return this.addFolder(place, operation);
    }

    if (!folder) throw missing(place.path);
    checkFolderVersion(operation, folder.kind);
    if (operation.op === "remove") return removeFolder(server, folder, call.signal);
    if (operation.op === "patch") {
      checkFolder(operation, folder.kind);
      return {};
    }

    const to = await this.target(operation.to);
    if (to.level !== "folder") throw refusal(operation.to, `a ${folder.kind} can only be in a database.`);
    return moveFolder(server, folder, to, operation, call.signal);
  }

  private async addFolder(place: FolderPlace, operation: CreateWrite): Promise<WriteResult> {
    const { server, options, call } = this.context;
    if (!(await this.hasDatabase(place.database))) throw missing(place.path.ancestor(1));

    const kind = kindToCreate(place, operation, options);
    checkFolder(operation, kind);
    // A new bucket must not swallow a collection that has the name of one of its halves.
    for (const part of kind === "bucket" ? [filesOf(place), chunksOf(place)] : []) {
      if (await findFolder(server, part, call.signal))
        throw refusal(place.path, `the collection ${quote(part.collection)} is in the way.`);
    }

    const folder = { ...place, kind, isCapped: false, isCollated: false };
    this.newFolders.set(fullName(folder), folder);
    return createFolder(server, folder, call);
  }

  /** It costs no promise once the folder is known. */
  private onItem(place: ItemPlace, operation: Supported, index: number): Awaitable<WriteResult> {
    const apply = (folder: Folder | undefined) =>
      this.inFolder(writable(folder, place, operation.op === "create"), operation, index);
    const folder = this.folderAt(place);
    return folder instanceof Promise ? folder.then(apply) : apply(folder);
  }

  private inFolder(folder: Folder, operation: Supported, index: number): Awaitable<WriteResult> {
    if (operation.op === "move") return this.moveItem(folder, operation, index);

    if (folder.kind === "bucket") {
      const bucket = this.bucket(folder);
      if (operation.op === "create") return createFile(bucket, operation);
      return operation.op === "patch" ? patchFile(bucket, operation) : removeFile(bucket, operation);
    }

    if (operation.op === "create") return this.documents.create(index, folder, operation);
    if (operation.op === "patch") return paced(this.documents.patch(index, folder, operation));
    return paced(this.documents.remove(index, folder, operation));
  }

  private async moveItem(from: Folder, operation: MoveWrite, index: number): Promise<WriteResult> {
    const place = await this.target(operation.to);
    if (place.level !== "item")
      throw refusal(operation.to, "documents and files belong in a collection or a bucket.");

    const to = writable(await this.folderAt(place), place, true);
    if (from.kind === "collection" && to.kind === "collection")
      return paced(this.documents.move(index, from, to, operation));
    if (from !== to)
      throw refusal(operation.to, "a file moves only within its bucket. Copy it, then remove it.");
    return moveFile(this.bucket(from), operation);
  }

  /** The place of something new. */
  private target(path: Path): Awaitable<Place> {
    return placeOf(this.context.server, path) ?? this.refuseNew(path);
  }

  /** Says why nothing can ever be at a path. */
  private async refuseNew(path: Path): Promise<never> {
    const { server, call } = this.context;
    const parent = path.ancestor(1);
    if (!(await get(server, parent, call.signal))) throw missing(parent);
    if (placeOf(server, parent)?.level === "item")
      throw refusal(path, "a document or file has no children. Use an object property.");
    throw refusal(path, "MongoDB does not allow this name here, or keeps it for itself.");
  }

  private folderAt(namespace: Namespace): Awaitable<Folder | undefined> {
    const created = this.newFolders.size > 0 ? this.newFolders.get(fullName(namespace)) : undefined;
    return created ?? this.context.folders.find(namespace);
  }

  private async hasDatabase(database: string): Promise<boolean> {
    return (
      this.newDatabases.has(database) ||
      databaseExists(this.context.server, database, this.context.call.signal)
    );
  }

  private bucket(folder: Folder): Bucket {
    const { server, options, nameMutex, call } = this.context;
    return {
      files: server.collection(filesOf(folder)),
      chunks: server.collection(chunksOf(folder)),
      keptRevisions: options.revisions ?? Infinity,
      nameMutex,
      signal: call.signal,
    };
  }
}

function writable(folder: Folder | undefined, { path }: ItemPlace, isNew: boolean): Folder {
  if (!folder) throw missing(isNew ? path.ancestor(1) : path);
  if (folder.kind === "view") throw refusal(path, "a view is read-only. Write to the collection behind it.");
  if (folder.kind === "timeseries")
    throw refusal(path, "a time series is read-only here, since its ids are not unique.");
  return folder;
}

export function kindToCreate(
  { collection }: Namespace,
  { properties }: CreateWrite,
  options: MongodbOptions,
): "bucket" | "collection" {
  const isBucket = KIND in properties ? properties[KIND] === "bucket" : options.buckets.includes(collection);
  return isBucket ? "bucket" : "collection";
}
