import type { CollectionInfo, Document as BsonDocument } from "mongodb";
import { compareText } from "../../model/name.js";
import { FOLDER } from "../../model/node.js";
import type { Awaitable, Document } from "../sdk/connector.js";
import { hasCode, UNAUTHORIZED } from "./errors.js";
import { showsCollection, showsDatabase } from "./place.js";
import type { Namespace, Server } from "./server.js";

/** The one property of a folder: what it is in MongoDB. */
export const KIND = "mongo:kind";

export type FolderKind = "collection" | "view" | "timeseries" | "bucket";

export interface Folder extends Namespace {
  readonly kind: FolderKind;
  readonly isCapped: boolean;
  /** Its strings compare by a language's rules. True also where the user may not find out. */
  readonly isCollated: boolean;
}

/** Names of collections, as a Set or the keys of a Map. */
type Names = Pick<ReadonlySet<string>, "has">;

const BUCKET_PART = /^(.+)\.(?:files|chunks)$/s;

/** The version of a folder is its kind, since nothing else about it can change. */
export function folderDocument(kind: FolderKind | "database" | "server"): Document {
  return { type: FOLDER, properties: { [KIND]: kind }, version: kind };
}

export function filesOf({ database, collection }: Namespace): Namespace {
  return { database, collection: `${collection}.files` };
}

export function chunksOf({ database, collection }: Namespace): Namespace {
  return { database, collection: `${collection}.chunks` };
}

/** The bucket that a collection of this name might be a half of. */
export function bucketNameOf(collection: string): string | undefined {
  return BUCKET_PART.exec(collection)?.[1];
}

/** `x.files` and `x.chunks` show as the bucket `x`, unless a collection has that name. */
export function roleOf(name: string, collections: Names): "collection" | "bucket" | undefined {
  const isBucket = (base: string): boolean =>
    collections.has(`${base}.files`) && collections.has(`${base}.chunks`) && !collections.has(base);
  if (!collections.has(name)) return isBucket(name) ? "bucket" : undefined;

  const base = bucketNameOf(name);
  return base !== undefined && isBucket(base) ? undefined : "collection";
}

/** The collections that have a say in this name's role, and whose role it has a say in. */
export function relativesOf(name: string): string[] {
  const bases = [name, bucketNameOf(name) ?? name];
  return [...new Set(bases.flatMap((base) => [base, `${base}.files`, `${base}.chunks`]))];
}

export async function listDatabases(server: Server, signal: AbortSignal): Promise<string[]> {
  if (server.database !== undefined) return [server.database];

  const options = { nameOnly: true, authorizedDatabases: true, signal };
  const { databases } = await server.client.db().admin().listDatabases(options);
  const names = databases.map(({ name }) => name);
  return names.filter((name) => showsDatabase(server, name)).sort(compareText);
}

/** Hidden ones too. A database exists for as long as it has any. */
export async function listCollections(
  server: Server,
  database: string,
  signal: AbortSignal,
): Promise<Map<string, CollectionInfo>> {
  return askForCollections(server, database, {}, true, signal);
}

export async function databaseExists(
  server: Server,
  database: string,
  signal: AbortSignal,
): Promise<boolean> {
  return server.database !== undefined || (await listCollections(server, database, signal)).size > 0;
}

/** In the order of their names. Undefined if there is no such database. */
export async function listFolders(
  server: Server,
  database: string,
  signal: AbortSignal,
): Promise<Folder[] | undefined> {
  const collections = await listCollections(server, database, signal);
  if (collections.size === 0 && server.database === undefined) return undefined;

  const names = new Set([...collections.keys()].flatMap((name) => [name, bucketNameOf(name) ?? name]));
  return [...names]
    .sort(compareText)
    .flatMap((collection) => folderOf({ database, collection }, collections) ?? []);
}

export async function findFolder(
  server: Server,
  namespace: Namespace,
  signal: AbortSignal,
): Promise<Folder | undefined> {
  const filter = { name: { $in: relativesOf(namespace.collection) } };
  const ask = (nameOnly: boolean) => askForCollections(server, namespace.database, filter, nameOnly, signal);

  const collections = await ask(false).catch((error: unknown) => {
    // A user with rights to single collections may see their names, but not their options.
    if (hasCode(error, UNAUTHORIZED)) return ask(true);
    throw error;
  });
  return folderOf(namespace, collections);
}

/** The catalog as one piece of work sees it: each folder is looked up once, and is then always the same object. */
export class FolderLookups {
  /** By database and collection. */
  private readonly folders = new Map<string, Map<string, Awaitable<Folder | undefined>>>();

  constructor(
    private readonly server: Server,
    private readonly signal: AbortSignal,
  ) {}

  /** Without a promise once it is known, since a batch asks for each of its operations. */
  find({ database, collection }: Namespace): Awaitable<Folder | undefined> {
    const folders = this.folders.get(database) ?? new Map<string, Awaitable<Folder | undefined>>();
    if (!folders.has(collection)) {
      const remember = (folder: Folder | undefined): Folder | undefined => {
        folders.set(collection, folder);
        return folder;
      };
      folders.set(collection, findFolder(this.server, { database, collection }, this.signal).then(remember));
      this.folders.set(database, folders);
    }
    return folders.get(collection);
  }
}

export function fullName({ database, collection }: Namespace): string {
  return `${database}.${collection}`;
}

async function askForCollections(
  server: Server,
  database: string,
  filter: BsonDocument,
  nameOnly: boolean,
  signal: AbortSignal,
): Promise<Map<string, CollectionInfo>> {
  const options = { nameOnly, authorizedCollections: true, signal };
  const found = await server.client.db(database).listCollections<CollectionInfo>(filter, options).toArray();
  return new Map(found.map((info) => [info.name, info]));
}

function folderOf(namespace: Namespace, collections: Map<string, CollectionInfo>): Folder | undefined {
  const { database, collection } = namespace;
  const role = roleOf(collection, collections);
  if (!role || !showsCollection(namespace)) return undefined;

  const { type, options } = collections.get(collection) ?? {};
  return {
    database,
    collection,
    kind: type === "view" || type === "timeseries" ? type : role,
    isCapped: options?.capped === true,
    isCollated: options === undefined || options.collation !== undefined,
  };
}
