import { Path } from "../../model/path.js";
import { nameOfText, textOfName } from "./names.js";
import { isDatabaseName } from "./options.js";
import type { Namespace, Server } from "./server.js";

/** An empty collection that keeps a database in being, since MongoDB has no empty databases. */
export const PLACEHOLDER = "graftway.placeholder";

const INTERNAL_DATABASES = ["admin", "config", "local"];
const MAX_NAMESPACE_BYTES = 255;

/** A folder is a collection, view or bucket; an item is a document or a file in it. */
export type Place =
  { readonly level: "server"; readonly path: Path } | DatabasePlace | FolderPlace | ItemPlace;

export interface DatabasePlace {
  readonly level: "database";
  readonly path: Path;
  readonly database: string;
}

export interface FolderPlace extends Namespace {
  readonly level: "folder";
  readonly path: Path;
}

export interface ItemPlace extends Namespace {
  readonly level: "item";
  readonly path: Path;
}

/** The item that each server was last asked about. The next is mostly its sibling, whose folder needs no second look. */
const lastItems = new WeakMap<Server, ItemPlace>();

/** What a path would be, going by its shape alone. Undefined if nothing can ever be there. */
export function placeOf(server: Server, path: Path): Place | undefined {
  const last = lastItems.get(server);
  if (last && path.index === 1 && last.path.isSiblingOf(path))
    return { level: "item", path, database: last.database, collection: last.collection };

  const place = parsePlace(server, path);
  if (place?.level === "item") lastItems.set(server, place);
  return place;
}

function parsePlace(server: Server, path: Path): Place | undefined {
  if (path.segments.some(({ index }) => index > 1)) return undefined;

  const { names } = path;
  const databaseName = server.database === undefined ? names.shift() : nameOfText(server.database);
  if (databaseName === undefined) return { level: "server", path };

  const database = textOfName(databaseName);
  if (database === undefined || !showsDatabase(server, database)) return undefined;
  if (names[0] === undefined) return { level: "database", path, database };

  const collection = textOfName(names[0]);
  if (collection === undefined || !showsCollection({ database, collection }) || names.length > 2)
    return undefined;
  return { level: names.length === 1 ? "folder" : "item", path, database, collection };
}

export function databasePath(server: Server, database: string): Path {
  return server.database === undefined ? Path.of(nameOfText(database)) : Path.root;
}

export function folderPath(server: Server, { database, collection }: Namespace): Path {
  return databasePath(server, database).child(nameOfText(collection));
}

export function showsDatabase(server: Server, database: string): boolean {
  if (server.database !== undefined) return database === server.database;
  return isDatabaseName(database) && !INTERNAL_DATABASES.includes(database);
}

export function showsCollection({ database, collection }: Namespace): boolean {
  if (collection === "" || collection === PLACEHOLDER || /^system\.|^\.|[$\0]/.test(collection)) return false;
  return Buffer.byteLength(`${database}.${collection}`) <= MAX_NAMESPACE_BYTES;
}
