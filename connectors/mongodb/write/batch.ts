import { quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { CreateWrite, MoveWrite, WriteOperation, WriteResult } from "../../sdk/write.js";
import {
  chunksOf,
  databaseExists,
  filesOf,
  findFolder,
  type Folder,
  folderDocument,
  KIND,
} from "../catalog.js";
import type { Call } from "../documents.js";
import { missing, refusal, taken } from "../errors.js";
import type { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { type Bucket, createFile, moveFile, patchFile, removeFile } from "../gridfs/writes.js";
import type { MongodbOptions } from "../options.js";
import { type DatabasePlace, type FolderPlace, type ItemPlace, type Place, placeOf } from "../place.js";
import { get } from "../reads.js";
import type { Namespace, Server } from "../server.js";
import { createDocument, moveDocument, patchDocument, removeDocument } from "./documents.js";
import {
  checkFolder,
  checkFolderVersion,
  createDatabase,
  createFolder,
  moveFolder,
  removeFolder,
} from "./folders.js";

type Supported = Exclude<WriteOperation, { op: "reorder" }>;

export interface WriteContext {
  readonly server: Server;
  readonly options: MongodbOptions;
  readonly nameMutex: KeyedMutex;
  readonly call: Call;
  /** The catalog as it was before the batch, each folder looked up once. */
  readonly lookUp: (namespace: Namespace) => Promise<Folder | undefined>;
}

/** One run through some operations. It remembers what it creates, since no catalog shows that before a commit. */
export class Batch {
  private readonly newDatabases = new Set<string>();
  private readonly newFolders: Folder[] = [];

  constructor(private readonly context: WriteContext) {}

  async apply(operation: WriteOperation): Promise<WriteResult> {
    const { path } = operation;
    if (operation.op === "reorder")
      throw refusal(path, "MongoDB keeps children in the order of their names and ids.");

    const place = operation.op === "create" ? await this.target(path) : placeOf(this.context.server, path);
    if (!place) throw missing(path);
    if (place.level === "item") return this.onItem(place, operation);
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
    this.newFolders.push(folder);
    return createFolder(server, folder, call);
  }

  private async onItem(place: ItemPlace, operation: Supported): Promise<WriteResult> {
    const folder = await this.writableFolder(
      place,
      operation.op === "create" ? place.path.ancestor(1) : place.path,
    );
    if (operation.op === "move") return this.moveItem(folder, operation);

    if (folder.kind === "bucket") {
      const bucket = this.bucket(folder);
      if (operation.op === "create") return createFile(bucket, operation);
      return operation.op === "patch" ? patchFile(bucket, operation) : removeFile(bucket, operation);
    }

    const { server, call } = this.context;
    const collection = server.collection(folder);
    if (operation.op === "create") return createDocument(collection, operation, call);
    if (operation.op === "patch") return patchDocument(collection, operation, call);
    return removeDocument(collection, operation, call);
  }

  private async moveItem(from: Folder, operation: MoveWrite): Promise<WriteResult> {
    const { server, call } = this.context;
    const place = await this.target(operation.to);
    if (place.level !== "item")
      throw refusal(operation.to, "documents and files belong in a collection or a bucket.");

    const to = await this.writableFolder(place, place.path.ancestor(1));
    if (from.kind === "collection" && to.kind === "collection") {
      return moveDocument(server.collection(from), server.collection(to), operation, call);
    }
    if (!isSameNamespace(from, to))
      throw refusal(operation.to, "a file moves only within its bucket. Copy it, then remove it.");
    return moveFile(this.bucket(from), operation);
  }

  /** The place of something new. */
  private async target(path: Path): Promise<Place> {
    const { server, call } = this.context;
    const place = placeOf(server, path);
    if (place) return place;

    const parent = path.ancestor(1);
    if (!(await get(server, parent, call.signal))) throw missing(parent);
    if (placeOf(server, parent)?.level === "item")
      throw refusal(path, "a document or file has no children. Use an object property.");
    throw refusal(path, "MongoDB does not allow this name here, or keeps it for itself.");
  }

  private async writableFolder(place: ItemPlace, absent: Path): Promise<Folder> {
    const folder = await this.folderAt(place);
    if (!folder) throw missing(absent);
    if (folder.kind === "view")
      throw refusal(place.path, "a view is read-only. Write to the collection behind it.");
    if (folder.kind === "timeseries")
      throw refusal(place.path, "a time series is read-only here, since its ids are not unique.");
    return folder;
  }

  private async folderAt(namespace: Namespace): Promise<Folder | undefined> {
    return (
      this.newFolders.find((folder) => isSameNamespace(folder, namespace)) ?? this.context.lookUp(namespace)
    );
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

export function kindToCreate(
  { collection }: Namespace,
  { properties }: CreateWrite,
  options: MongodbOptions,
): "bucket" | "collection" {
  const isBucket = KIND in properties ? properties[KIND] === "bucket" : options.buckets.includes(collection);
  return isBucket ? "bucket" : "collection";
}

function isSameNamespace(a: Namespace, b: Namespace): boolean {
  return a.database === b.database && a.collection === b.collection;
}
