import { BSONRegExp, type Document as BsonDocument } from "mongodb";
import { isPauseDue, mapPaced, pause } from "../../../model/async/pacing.js";
import type { Steps } from "../../../model/async/steps.js";
import type { Path } from "../../../model/path.js";
import { sizeOfValue } from "../../../model/value-size.js";
import type { CreateWrite, MoveWrite, PatchWrite, RemoveWrite, WriteResult } from "../../sdk/write.js";
import { isFilledIn, patchedBytes } from "../bson/patch.js";
import { type BsonFields, MAX_DOCUMENT_BYTES, serializeIfItFits, toBsonDocument } from "../bson/write.js";
import type { Folder } from "../catalog.js";
import { type Call, versionOf, withId, withIds } from "../documents.js";
import { missing, taken } from "../errors.js";
import { idOfName, nameOfDocument, requireId } from "../names.js";
import type { Server } from "../server.js";
import {
  checkType,
  checkVersion,
  isUnchanged,
  pipelineOf,
  restateDocument,
  valuesToSet,
} from "./documents.js";
import { tooLarge } from "./inline.js";
import { failsUnless, type Statement } from "./statements.js";

/** BSON never takes eight times the bytes that `sizeOfValue` counts. */
const SURE_TO_FIT = MAX_DOCUMENT_BYTES / 8;

/**
 * Turns a batch's operations on documents into statements, without a round trip. It keeps each document's bytes as
 * the statements so far will leave them, which gives every new version without reading anything back.
 */
export class DocumentWrites {
  private statements: Statement[] = [];
  private readonly unfinished: (() => void)[] = [];
  /** By collection and name. Undefined for a document that the batch has removed. */
  private readonly known = new Map<Folder, Map<string, Buffer | undefined>>();

  /** The paths of documents whose bytes only the server knows. The gateway reads those back. */
  private readonly uncertain = new Set<string>();

  constructor(
    private readonly server: Server,
    private readonly call: Call,
  ) {}

  /** Reads the documents that will be patched, moved or removed. */
  async load(folder: Folder, names: readonly string[]): Promise<void> {
    const ids = names.map(idOfName).filter((id) => id !== undefined && !(id instanceof BSONRegExp));
    const options = { raw: true, batchSize: ids.length + 1, ...this.call };
    const cursor = this.server.collection(folder).find<Buffer>(withIds(ids), options);

    const documents = this.documentsIn(folder);
    while (await cursor.hasNext()) {
      for (const bytes of cursor.readBufferedDocuments()) {
        if (isPauseDue()) await pause();
        documents.set(nameOfDocument(bytes), bytes);
      }
    }
  }

  /** The statements that have not been taken yet. */
  take(): Statement[] {
    const { statements } = this;
    this.statements = [];
    return statements;
  }

  create(index: number, folder: Folder, operation: CreateWrite): WriteResult {
    checkType(operation);
    const { path, properties } = operation;
    const document = toBsonDocument(requireId(path.name), properties);
    return this.insert(index, folder, path, document, sizeOfValue(properties) < SURE_TO_FIT);
  }

  /** Gives the new documents their versions. It needs nothing from the server, so it can run while that writes them. */
  async finishCreates(): Promise<void> {
    // The pause lets the driver send first.
    if (this.unfinished.length > 1) await pause();
    await mapPaced(this.unfinished.splice(0), (finish) => finish());
  }

  *patch(index: number, folder: Folder, operation: PatchWrite): Steps<WriteResult> {
    checkType(operation);
    const { path, unset } = operation;
    const stored = this.stored(folder, operation);
    const isConditional = this.needsCondition(operation);
    const filter = yield* filterOf(path, isConditional ? stored : undefined);

    const { values, bytes: set } = yield* valuesToSet(stored, operation, isConditional);
    const { bytes, isExact } = patchedBytes(stored, set, unset);
    if (bytes.length > MAX_DOCUMENT_BYTES) throw tooLarge(path);

    // Without a condition or a transaction, another writer may come between the read and the write.
    if (!isExact || !(isConditional || this.call.session)) this.uncertain.add(path.toString());
    const isCertain = !this.uncertain.has(path.toString());

    const write = { updateOne: { filter, update: pipelineOf(values, unset) } };
    const isReported = isCertain && !bytes.equals(stored);
    this.statements.push({ index, type: "updated", folder, path, write, isConditional, isReported });

    this.documentsIn(folder).set(path.name, bytes);
    return isCertain ? { version: versionOf(bytes) } : {};
  }

  *remove(index: number, folder: Folder, operation: RemoveWrite): Steps<WriteResult> {
    const stored = this.stored(folder, operation);
    yield* this.delete(index, folder, operation.path, this.needsCondition(operation) ? stored : undefined);
    return {};
  }

  /** An `_id` cannot change, so a move is a removal and an insertion. */
  *move(index: number, from: Folder, to: Folder, operation: MoveWrite): Steps<WriteResult> {
    const stored = this.stored(from, operation);
    const fields = yield* restateDocument(stored, operation.path);
    if (operation.to.equals(operation.path)) throw taken(operation.to);
    fields.set("_id", requireId(operation.to.name));

    // In a transaction, removing first frees the values that unique indexes hold.
    if (this.call.session) yield* this.delete(index, from, operation.path, undefined);
    const result = this.insert(index, to, operation.to, fields);
    // Without one, inserting first means that a crash leaves two copies, never none.
    if (!this.call.session) yield* this.delete(index, from, operation.path, stored);
    return result;
  }

  /** The result of a document that `isSureToFit` is filled in by `finishCreates`. */
  private insert(
    index: number,
    folder: Folder,
    path: Path,
    document: BsonFields,
    isSureToFit = false,
  ): WriteResult {
    const result: { version?: string } = {};
    const finish = (): void => {
      const bytes = serializeIfItFits(document);
      if (!bytes) throw tooLarge(path);

      this.documentsIn(folder).set(path.name, bytes);
      if (!isFilledIn(bytes)) result.version = versionOf(bytes);
    };
    if (isSureToFit) this.unfinished.push(finish);
    else finish();

    const write = { insertOne: { document } };
    this.statements.push({
      index,
      type: "created",
      folder,
      path,
      write,
      isConditional: false,
      isReported: true,
    });
    return result;
  }

  private *delete(index: number, folder: Folder, path: Path, expected: Buffer | undefined): Steps {
    const write = { deleteOne: { filter: yield* filterOf(path, expected) } };
    const isConditional = expected !== undefined;
    this.statements.push({ index, type: "removed", folder, path, write, isConditional, isReported: true });
    this.documentsIn(folder).set(path.name, undefined);
  }

  /** A transaction needs no condition: it fails if anyone else has written the document since it was read. */
  private needsCondition({ version }: PatchWrite | RemoveWrite): boolean {
    return version !== undefined && !this.call.session;
  }

  private stored(folder: Folder, operation: PatchWrite | MoveWrite | RemoveWrite): Buffer {
    for (const finish of this.unfinished.splice(0)) finish();

    const bytes = this.documentsIn(folder).get(operation.path.name);
    if (!bytes) throw missing(operation.path);

    checkVersion(bytes, operation);
    return bytes;
  }

  private documentsIn(folder: Folder): Map<string, Buffer | undefined> {
    let documents = this.known.get(folder);
    if (!documents) this.known.set(folder, (documents = new Map<string, Buffer | undefined>()));
    return documents;
  }
}

function* filterOf(path: Path, expected: Buffer | undefined): Steps<BsonDocument> {
  const id = idOfName(path.name);
  return expected
    ? { ...withId(id), $expr: failsUnless(id, yield* isUnchanged(expected, path)) }
    : withId(id);
}
