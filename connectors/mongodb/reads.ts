import { setMaxListeners } from "node:events";
import { BSONType } from "mongodb";
import { paced } from "../../model/async/steps.js";
import { Binary, type ByteRange, sliceBytes } from "../../model/binary.js";
import { compareText } from "../../model/name.js";
import { DATA } from "../../model/node.js";
import type { Path } from "../../model/path.js";
import type { Bytes, Document, Page, PageRequest } from "../sdk/connector.js";
import { fieldOf } from "./bson/element.js";
import { readValue } from "./bson/read.js";
import {
  bucketNameOf,
  chunksOf,
  databaseExists,
  filesOf,
  findFolder,
  folderDocument,
  FolderLookups,
  listDatabases,
  listFolders,
} from "./catalog.js";
import {
  findDocument,
  findDocuments,
  listDocuments,
  nameInToken,
  readDocument,
  tokenAfter,
} from "./documents.js";
import { explainStream } from "./errors.js";
import { readChunks } from "./gridfs/chunks.js";
import { findFiles, findRevisions, listFiles, toFile } from "./gridfs/files.js";
import { nameOfText } from "./names.js";
import { type FolderPlace, type ItemPlace, placeOf } from "./place.js";
import type { Namespace, Server } from "./server.js";

export async function get(
  server: Server,
  path: Path,
  signal: AbortSignal,
  folders?: FolderLookups,
): Promise<Document | undefined> {
  const place = placeOf(server, path);
  if (!place) return undefined;

  if (place.level === "item") {
    const item = await findItem(server, place, signal);
    return item && (item.isFile ? toFile(item.bytes) : paced(readDocument(item.bytes), { signal }));
  }
  if (place.level === "folder") {
    const folder = await (folders ? folders.find(place) : findFolder(server, place, signal));
    return folder && folderDocument(folder.kind);
  }

  if (path.isRoot) await server.ping(signal);
  const exists = place.level === "server" || (await databaseExists(server, place.database, signal));
  return exists ? folderDocument(place.level) : undefined;
}

/** A document that exists takes one round trip: the catalog is asked only where a bucket could be meant. */
async function findItem(server: Server, place: ItemPlace, signal: AbortSignal) {
  const { name } = place.path;
  const bytes = await findDocument(server.collection(place), name, { signal });
  if (bytes && bucketNameOf(place.collection) === undefined) return { bytes, isFile: false };

  const folder = await findFolder(server, place, signal);
  if (folder?.kind !== "bucket") return folder && bytes && { bytes, isFile: false };

  const [file] = await findRevisions(server.collection(filesOf(place)), name, signal, 1);
  return file && { bytes: file, isFile: true };
}

export async function getMany(
  server: Server,
  paths: readonly Path[],
  signal: AbortSignal,
): Promise<(Document | undefined)[]> {
  const groups = new Map<string, { folder: Namespace; asked: Map<number, string> }>();
  const others = new Map<number, Path>();

  for (const [i, path] of paths.entries()) {
    const place = placeOf(server, path);
    if (place?.level !== "item") {
      others.set(i, path);
      continue;
    }
    const key = `${place.database}.${place.collection}`;
    const group = groups.get(key) ?? { folder: place, asked: new Map<number, string>() };
    group.asked.set(i, path.name);
    groups.set(key, group);
  }

  // The driver listens to the signal for each lookup, and Node would warn of a leak.
  setMaxListeners(0, signal);
  const folders = new FolderLookups(server, signal);
  const documents = Array.from<Document | undefined>({ length: paths.length });
  await Promise.all([
    ...[...others].map(async ([i, path]) => (documents[i] = await get(server, path, signal, folders))),
    ...[...groups.values()].map(async ({ folder, asked }) => {
      const found = await findItems(server, folders, folder, [...asked.values()], signal);
      for (const [i, name] of asked) documents[i] = found.get(name);
    }),
  ]);
  return documents;
}

async function findItems(
  server: Server,
  folders: FolderLookups,
  namespace: Namespace,
  names: string[],
  signal: AbortSignal,
): Promise<Map<string, Document>> {
  const documents = await findDocuments(server.collection(namespace), names, signal);
  if (documents.size > 0 && bucketNameOf(namespace.collection) === undefined) return documents;

  const folder = await folders.find(namespace);
  if (folder?.kind !== "bucket") return folder ? documents : new Map();

  const files = await findFiles(server.collection(filesOf(namespace)), names, signal);
  return new Map([...files].map(([name, file]) => [name, toFile(file)]));
}

export async function list(
  server: Server,
  path: Path,
  request: PageRequest,
  signal: AbortSignal,
): Promise<Page | undefined> {
  const place = placeOf(server, path);
  if (!place) return undefined;

  switch (place.level) {
    case "server": {
      const databases = await listDatabases(server, signal);
      return pageOf(
        databases.map((name) => ({ name: nameOfText(name), ...folderDocument("database") })),
        request,
      );
    }
    case "database": {
      const folders = await listFolders(server, place.database, signal);
      const children = folders?.map(({ collection, kind }) => ({
        name: nameOfText(collection),
        ...folderDocument(kind),
      }));
      return children && pageOf(children, request);
    }
    case "folder":
      return listItems(server, place, request, signal);
    case "item":
      return (await findItem(server, place, signal)) && { children: [] };
  }
}

async function listItems(
  server: Server,
  place: FolderPlace,
  request: PageRequest,
  signal: AbortSignal,
): Promise<Page | undefined> {
  const folder = await findFolder(server, place, signal);
  if (folder?.kind === "bucket") return listFiles(server.collection(filesOf(place)), request, signal);
  return folder && listDocuments(server.collection(place), request, signal);
}

function pageOf(all: (Document & { name: string })[], { limit, token }: PageRequest): Page {
  const after = token === undefined ? "" : nameInToken(token);
  const rest = all
    .filter(({ name }) => compareText(name, after) > 0)
    .sort((a, b) => compareText(a.name, b.name));

  const last = rest.length > limit ? rest[limit - 1] : undefined;
  return { children: rest.slice(0, limit), next: last && tokenAfter(last.name) };
}

export async function read(
  server: Server,
  path: Path,
  property: string,
  range: ByteRange,
  signal: AbortSignal,
): Promise<Bytes | undefined> {
  const place = placeOf(server, path);
  if (place?.level !== "item") return undefined;

  const item = await findItem(server, place, signal);
  if (item?.isFile) {
    if (property !== DATA) return undefined;
    return explainStream(
      readChunks(server.collection(chunksOf(place)), item.bytes, range, signal),
      "read",
      path,
      signal,
    );
  }

  const field = item && fieldOf(item.bytes, property);
  const value = field?.type === BSONType.binData ? readValue(field) : undefined;
  return value instanceof Binary && value.data ? sliceBytes(value.data, range) : undefined;
}
