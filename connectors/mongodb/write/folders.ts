import { quote } from "../../../model/error.js";
import { FOLDER } from "../../../model/node.js";
import type { CreateWrite, MoveWrite, PatchWrite, WriteResult } from "../../sdk/write.js";
import {
  chunksOf,
  databaseExists,
  filesOf,
  findFolder,
  type Folder,
  folderDocument,
  fullName,
  KIND,
  listCollections,
} from "../catalog.js";
import type { Call } from "../documents.js";
import { changed, missing, refusal, taken } from "../errors.js";
import { databasePath, type DatabasePlace, type FolderPlace, PLACEHOLDER } from "../place.js";
import type { Namespace, Server } from "../server.js";

export async function createDatabase(
  server: Server,
  { database }: DatabasePlace,
  call: Call,
): Promise<WriteResult> {
  await server.client.db(database).createCollection(PLACEHOLDER, { session: call.session });
  return { document: folderDocument("database") };
}

export async function createFolder(server: Server, folder: Folder, call: Call): Promise<WriteResult> {
  if (folder.kind === "bucket") {
    // The indexes that every GridFS driver expects. Making them makes the collections.
    await server.collection(chunksOf(folder)).createIndex({ files_id: 1, n: 1 }, { unique: true }, {});
    await server.collection(filesOf(folder)).createIndex({ filename: 1, uploadDate: 1 }, {}, {});
  } else {
    await server.client.db(folder.database).createCollection(folder.collection, { session: call.session });
  }
  return { document: folderDocument(folder.kind) };
}

export async function removeFolder(
  server: Server,
  folder: Folder,
  signal: AbortSignal,
): Promise<WriteResult> {
  await keepDatabase(server, folder, signal);
  for (const part of partsOf(folder, folder)) await server.collection(part).drop();
  return {};
}

export async function moveFolder(
  server: Server,
  folder: Folder,
  to: FolderPlace,
  { path }: MoveWrite,
  signal: AbortSignal,
): Promise<WriteResult> {
  if (folder.kind === "view" || folder.kind === "timeseries")
    throw refusal(path, `MongoDB cannot rename a ${folder.kind}.`);
  if (!(await databaseExists(server, to.database, signal))) throw missing(databasePath(server, to.database));

  const [sources, targets] = [partsOf(folder, folder), partsOf(folder, to)];
  const existing = await listCollections(server, to.database, signal);
  const isTaken = [to, ...targets].some(({ collection }) => existing.has(collection));
  if (isTaken || (await findFolder(server, to, signal))) throw taken(to.path);

  if (to.database !== folder.database) await keepDatabase(server, folder, signal);
  const [oldNames, newNames] = [sources.map(fullName), targets.map(fullName)];
  for (const [i, renameCollection] of oldNames.entries()) {
    const writeConcern = { w: "majority", j: true };
    await server.client.db("admin").command({ renameCollection, to: newNames[i], writeConcern }, { signal });
  }
  return { document: folderDocument(folder.kind) };
}

/** Whatever a create or a patch says of a folder must be what is true of it anyway. */
export function checkFolder(operation: CreateWrite | PatchWrite, kind: string): void {
  const { path, type = FOLDER, mixins = [] } = operation;
  if (type !== FOLDER)
    throw refusal(path, `only a folder can be here, not ${type}. Put it in a collection or a bucket.`);

  const { [KIND]: asked = kind, ...others } =
    operation.op === "create" ? operation.properties : operation.set;
  const [extra] = [...Object.keys(others), ...mixins];
  if (extra !== undefined) throw refusal(path, `a ${kind} cannot hold ${quote(extra)}.`);
  if (asked !== kind || (operation.op === "patch" && operation.unset.includes(KIND))) {
    throw refusal(
      path,
      `its ${KIND} can only be ${kind}. A new folder in a database is a collection or a bucket.`,
    );
  }
}

export function checkFolderVersion(
  { path, version }: Pick<PatchWrite, "path" | "version">,
  kind: string,
): void {
  if (version !== undefined && version !== kind) throw changed(path);
}

/** Taking away a database's last collection would take the database along. */
async function keepDatabase(server: Server, leaving: Folder, signal: AbortSignal): Promise<void> {
  if (server.database !== undefined) return;

  const collections = await listCollections(server, leaving.database, signal);
  for (const { collection } of partsOf(leaving, leaving)) collections.delete(collection);
  if (collections.size === 0) await server.client.db(leaving.database).createCollection(PLACEHOLDER);
}

function partsOf({ kind }: Folder, at: Namespace): Namespace[] {
  return kind === "bucket" ? [filesOf(at), chunksOf(at)] : [at];
}
