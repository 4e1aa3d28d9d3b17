import { MongoError } from "mongodb";
import { Path } from "../../../model/path.js";
import type { WriteOperation, WriteResult } from "../../sdk/write.js";
import { findFolder, type Folder } from "../catalog.js";
import { explain } from "../errors.js";
import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import type { MongodbOptions } from "../options.js";
import { placeOf } from "../place.js";
import type { Namespace, Server } from "../server.js";
import { Batch, kindToCreate, type WriteContext } from "./batch.js";
import { withInlineBinaries } from "./inline.js";

/** Decides what runs in a transaction. */
export class Writer {
  private readonly nameMutex = new KeyedMutex();

  constructor(
    private readonly server: Server,
    private readonly options: MongodbOptions,
  ) {}

  async isAtomic(operations: readonly WriteOperation[], signal: AbortSignal): Promise<boolean> {
    const [first] = operations;
    if (!first) return true;

    const context = this.contextFor(signal);
    if (operations.length === 1 && (first.op !== "move" || !(await isOnDocument(first, context))))
      return true;
    return fitsTransaction(operations, context);
  }

  async write(operations: readonly WriteOperation[], signal: AbortSignal): Promise<WriteResult[]> {
    try {
      signal.throwIfAborted();
      const context = this.contextFor(signal);
      if (needsTransaction(operations) && (await fitsTransaction(operations, context))) {
        return await transact(operations, context);
      }
      if (operations.length === 1) return await applyInOrder(await prepare(operations, context), context);
    } catch (error) {
      throw explain(error, "write", operations[0]?.path ?? Path.root, signal);
    }

    const results = [];
    for (const operation of operations) results.push(...(await this.write([operation], signal)));
    return results;
  }

  private contextFor(signal: AbortSignal): WriteContext {
    const folders = new Map<string, Promise<Folder | undefined>>();
    const lookUp = (namespace: Namespace): Promise<Folder | undefined> => {
      const key = `${namespace.database}.${namespace.collection}`;
      const folder = folders.get(key) ?? findFolder(this.server, namespace, signal);
      folders.set(key, folder);
      return folder;
    };

    return {
      server: this.server,
      options: this.options,
      call: { signal },
      lookUp,
      nameMutex: this.nameMutex,
    };
  }
}

/** A version is checked in one too: that notices every outside write, where comparing values would miss 5 to 5.0. */
function needsTransaction(operations: readonly WriteOperation[]): boolean {
  const isCompound = (operation: WriteOperation): boolean =>
    operation.op === "move" || (operation.op !== "create" && operation.version !== undefined);
  return operations.length > 1 || operations.some(isCompound);
}

/** A transaction can write documents and create databases and collections, but not drop, rename or stream. */
async function fitsTransaction(
  operations: readonly WriteOperation[],
  context: WriteContext,
): Promise<boolean> {
  const { server, options, lookUp } = context;
  if (server.isStandalone) return false;

  for (const operation of operations) {
    for (const path of operation.op === "move" ? [operation.path, operation.to] : [operation.path]) {
      // What is bound to be refused fits: the transaction takes back all that came before it.
      const place = placeOf(server, path);
      if (!place || place.level === "server") continue;

      if (place.level === "item") {
        const folder = await lookUp(place);
        if (folder?.kind === "bucket" || folder?.isCapped) return false;
      } else if (operation.op === "move" || operation.op === "remove") {
        return false;
      } else if (operation.op === "create" && place.level === "folder") {
        if (kindToCreate(place, operation, options) === "bucket") return false;
      }
    }
  }
  return true;
}

async function transact(
  operations: readonly WriteOperation[],
  context: WriteContext,
): Promise<WriteResult[]> {
  const prepared = await prepare(operations, context);
  const { signal } = context.call;

  // The driver runs the body again if it collides with another writer. Only "local" allows new collections.
  return context.server.client.withSession((session) =>
    session.withTransaction(() => applyInOrder(prepared, { ...context, call: { signal, session } }), {
      readConcern: { level: "local" },
    }),
  );
}

async function prepare(
  operations: readonly WriteOperation[],
  context: WriteContext,
): Promise<WriteOperation[]> {
  const prepared = [];
  for (const operation of operations) {
    prepared.push((await isOnDocument(operation, context)) ? await withInlineBinaries(operation) : operation);
  }
  return prepared;
}

async function applyInOrder(
  operations: readonly WriteOperation[],
  context: WriteContext,
): Promise<WriteResult[]> {
  const { signal, session } = context.call;
  const batch = new Batch(context);
  const results = [];

  for (const operation of operations) {
    try {
      signal.throwIfAborted();
      results.push(await batch.apply(operation));
    } catch (error) {
      const isRetried =
        session && error instanceof MongoError && error.hasErrorLabel("TransientTransactionError");
      throw isRetried ? error : explain(error, "write", operation.path, signal);
    }
  }
  return results;
}

async function isOnDocument({ path }: WriteOperation, { server, lookUp }: WriteContext): Promise<boolean> {
  const place = placeOf(server, path);
  return place?.level === "item" && (await lookUp(place))?.kind !== "bucket";
}
