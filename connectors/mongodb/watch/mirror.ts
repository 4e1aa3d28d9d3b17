import { setTimeout as pause } from "node:timers/promises";
import type { Change } from "../../../model/change.js";
import { Path } from "../../../model/path.js";
import { bucketNameOf, filesOf, listCollections, listDatabases, relativesOf, roleOf } from "../catalog.js";
import { NAMELESS } from "../gridfs/files.js";
import { nameOfDocument, nameOfText } from "../names.js";
import { databasePath, folderPath, showsCollection, showsDatabase } from "../place.js";
import type { Namespace, Server } from "../server.js";
import { FileIndex } from "./file-index.js";

/** A change event, cut down by the stream's pipeline. */
export interface StreamEvent {
  /** The resume token. */
  readonly _id: object;
  readonly operationType: string;
  readonly ns?: { readonly db: string; readonly coll?: string };
  readonly to?: { readonly db: string; readonly coll: string };
  /** The document's key as bytes, which the driver gives only for the items of an array. */
  readonly key: readonly [Buffer | null];
  readonly filename?: string;
}

const DOCUMENT_CHANGES = new Map<string, "created" | "updated" | "removed">([
  ["insert", "created"],
  ["update", "updated"],
  ["replace", "updated"],
  ["delete", "removed"],
]);

/** A bucket's second collection comes or goes a moment after its first. This is how long it is waited for. */
const PARTNER_LOOKS = 10;
const PARTNER_PAUSE = 40;

/**
 * Turns events into changes of the tree. It follows which collections exist, because MongoDB makes and ends
 * databases without a word, and because a bucket appears and goes with its two collections.
 */
export class Mirror {
  private readonly databases = new Map<string, Set<string>>();
  /** By the path of the bucket. */
  private readonly indexes = new Map<string, FileIndex>();
  /** Events come in runs from one collection. */
  private lastFolder: (Namespace & { readonly path: Path }) | undefined;

  constructor(
    private readonly server: Server,
    private readonly signal: AbortSignal,
  ) {}

  async load(): Promise<this> {
    for (const database of await listDatabases(this.server, this.signal)) {
      const collections = new Set((await listCollections(this.server, database, this.signal)).keys());
      this.databases.set(database, collections);

      for (const collection of new Set([...collections].flatMap((name) => bucketNameOf(name) ?? []))) {
        if (this.roleOf({ database, collection }) === "bucket") await this.index({ database, collection });
      }
    }
    return this;
  }

  async changesOf(event: StreamEvent): Promise<Change[]> {
    const { operationType, ns, to, key } = event;
    if (!ns) return [];
    if (operationType === "dropDatabase") return this.dropDatabase(ns.db);
    if (ns.coll === undefined) return [];

    const namespace = { database: ns.db, collection: ns.coll };
    if (operationType === "rename" && to)
      return this.rename(namespace, { database: to.db, collection: to.coll });
    if (operationType === "drop") return this.setExists(namespace, false);
    if (operationType === "create") return this.setExists(namespace, true);
    if (operationType === "modify")
      return this.roleOf(namespace) ? [{ type: "reset", path: this.pathOf(namespace) }] : [];

    const type = DOCUMENT_CHANGES.get(operationType);
    if (!type || !key[0]) return [];

    const id = nameOfDocument(key[0]);
    const changes = this.knows(namespace) ? [] : await this.setExists(namespace, true);
    if (!this.roleOf(namespace)) return [...changes, ...this.fileChanges(namespace, id, event)];
    return [...changes, { type, path: this.pathOf(namespace).child(id) }];
  }

  private fileChanges({ database, collection }: Namespace, id: string, event: StreamEvent): Change[] {
    const bucket = collection.endsWith(".files") ? bucketNameOf(collection) : undefined;
    const index = bucket && this.indexes.get(this.pathOf({ database, collection: bucket }).toString());
    if (!index) return [];

    const name = event.filename === undefined ? undefined : nameOfText(event.filename);
    if (event.operationType === "delete") return index.deleted(id);
    if (event.operationType === "insert") return index.inserted(id, name ?? NAMELESS + id);
    return index.updated(id, event.operationType === "replace" ? (name ?? NAMELESS + id) : name);
  }

  private async rename(from: Namespace, to: Namespace): Promise<Change[]> {
    // The second half of a bucket, whose move was reported with the first.
    const areHalves = [from, to].every(({ collection }) => bucketNameOf(collection) !== undefined);
    if (areHalves && this.knows(to) && !this.knows(from)) return [];

    const replaced = await this.setExists(to, false, { keepsDatabase: true });
    const arrived = await this.setExists(to, true);
    const left = await this.setExists(from, false);

    const isBucket = areHalves && this.roleOf(bucketOf(to)) === "bucket";
    const [source, target] = [
      this.pathOf(isBucket ? bucketOf(from) : from),
      this.pathOf(isBucket ? bucketOf(to) : to),
    ];
    const isPlainMove =
      arrived.length === 1 && arrived[0]?.path.equals(target) && left[0]?.path.equals(source);
    if (isPlainMove) return [...replaced, { type: "moved", from: source, path: target }, ...left.slice(1)];

    // Unlike a new collection, this one arrives with its content.
    const filled = arrived
      .filter(({ type }) => type === "created")
      .map(({ path }): Change => ({ type: "reset", path }));
    return [...replaced, ...arrived, ...filled, ...left];
  }

  private async setExists(
    namespace: Namespace,
    exists: boolean,
    { keepsDatabase = false } = {},
  ): Promise<Change[]> {
    const { database, collection } = namespace;
    const collections = this.databases.get(database) ?? new Set();
    if (!showsDatabase(this.server, database) || collections.has(collection) === exists) return [];

    const changes: Change[] = [];
    const path = databasePath(this.server, database);
    if (!this.databases.has(database) && !path.isRoot) changes.push({ type: "created", path });
    this.databases.set(database, collections);

    const relatives = relativesOf(collection).map((name) => ({ database, collection: name }));
    const rolesBefore = relatives.map((relative) => this.roleOf(relative));
    for (const name of [collection, ...(await this.followingHalf(namespace, exists))]) {
      if (exists) collections.add(name);
      else collections.delete(name);
    }

    for (const [i, relative] of relatives.entries())
      changes.push(...(await this.roleChanges(relative, rolesBefore[i])));
    return collections.size > 0 || keepsDatabase ? changes : [...changes, ...this.dropDatabase(database)];
  }

  /** The other half of a bucket, if it comes or goes too. Otherwise it would show as a collection in between. */
  private async followingHalf({ database, collection }: Namespace, exists: boolean): Promise<string[]> {
    const bucket = bucketNameOf(collection);
    if (bucket === undefined) return [];

    const other = `${bucket}.${collection.endsWith(".files") ? "chunks" : "files"}`;
    if (this.knows({ database, collection: other }) === exists) return [];

    for (let looks = 0; looks < PARTNER_LOOKS; looks++) {
      if ((await listCollections(this.server, database, this.signal)).has(other) === exists) return [other];
      await pause(PARTNER_PAUSE, undefined, { signal: this.signal });
    }
    return [];
  }

  private knows({ database, collection }: Namespace): boolean {
    return this.databases.get(database)?.has(collection) === true;
  }

  private async roleChanges(namespace: Namespace, before: string | undefined): Promise<Change[]> {
    const [role, path] = [this.roleOf(namespace), this.pathOf(namespace)];
    if (role === before) return [];

    this.indexes.delete(path.toString());
    if (role === "bucket") await this.index(namespace);

    const changes: Change[] = before ? [{ type: "removed", path }] : [];
    return role ? [...changes, { type: "created", path }] : changes;
  }

  /** Its collections have been dropped one by one before this. */
  private dropDatabase(database: string): Change[] {
    const collections = this.databases.get(database);
    if (!collections) return [];

    this.databases.delete(database);
    const path = databasePath(this.server, database);
    if (!path.isRoot) return [{ type: "removed", path }];
    return collections.size > 0 ? [{ type: "reset", path: Path.root }] : [];
  }

  private async index(bucket: Namespace): Promise<void> {
    const path = this.pathOf(bucket);
    const index = await new FileIndex(path).load(this.server.collection(filesOf(bucket)), this.signal);
    this.indexes.set(path.toString(), index);
  }

  private roleOf(namespace: Namespace): "collection" | "bucket" | undefined {
    const collections = this.databases.get(namespace.database);
    return collections && showsCollection(namespace) ? roleOf(namespace.collection, collections) : undefined;
  }

  private pathOf(namespace: Namespace): Path {
    const { database, collection } = namespace;
    if (this.lastFolder?.database !== database || this.lastFolder.collection !== collection)
      this.lastFolder = { database, collection, path: folderPath(this.server, namespace) };
    return this.lastFolder.path;
  }
}

function bucketOf({ database, collection }: Namespace): Namespace {
  return { database, collection: bucketNameOf(collection) ?? collection };
}
