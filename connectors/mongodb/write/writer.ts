import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { Path } from "../../../model/path.js";
import { afterApplied } from "../../sdk/applied.js";
import type { WriteOperation, WriteResult } from "../../sdk/write.js";
import { FolderLookups } from "../catalog.js";
import { explain } from "../errors.js";
import type { MongodbOptions } from "../options.js";
import { placeOf } from "../place.js";
import type { Server } from "../server.js";
import type { Attempt, OwnChanges } from "../watch/own-changes.js";
import { Batch, kindToCreate, NeedsOrder, type WriteContext } from "./batch.js";
import { hasUpload, withInlineBinaries } from "./inline.js";

/** Decides what runs in a transaction, and what is sent together without one. */
export class Writer {
  private readonly nameMutex = new KeyedMutex();
  /** The batches that `isAtomic` has found to fit a transaction, with the catalog that it saw. `write` follows at once. */
  private readonly fitting = new WeakMap<readonly WriteOperation[], FolderLookups>();

  constructor(
    private readonly server: Server,
    private readonly options: MongodbOptions,
    private readonly ownChanges: OwnChanges,
  ) {}

  async isAtomic(operations: readonly WriteOperation[], signal: AbortSignal): Promise<boolean> {
    const [first] = operations;
    if (!first) return true;

    const context = this.contextFor(signal);
    if (operations.length === 1 && (first.op !== "move" || !(await isOnDocument(first, context))))
      return true;

    const fits = await fitsTransaction(operations, context);
    if (fits) this.fitting.set(operations, context.folders);
    return fits;
  }

  async write(operations: readonly WriteOperation[], signal: AbortSignal): Promise<WriteResult[]> {
    const results: WriteResult[] = [];
    let context = this.contextFor(signal, this.fitting.get(operations));
    try {
      signal.throwIfAborted();
      if (
        this.fitting.delete(operations) ||
        (operations.length > 1 && (await fitsTransaction(operations, context)))
      )
        return await this.transact(await prepare(operations, context), context);

      while (results.length < operations.length) {
        const run = operations.slice(results.length, await endOfRun(operations, results.length, context));
        for (const result of await this.writeRun(await prepare(run, context), context)) results.push(result);

        // The catalog is asked anew only after an operation that may have changed it.
        if (run.some(({ path }) => placeOf(this.server, path)?.level !== "item"))
          context = this.contextFor(signal);
      }
      return results;
    } catch (error) {
      const path = operations[results.length]?.path ?? Path.root;
      throw afterApplied(results.length, explain(error, "write", path, signal));
    }
  }

  private async writeRun(
    operations: readonly WriteOperation[],
    context: WriteContext,
  ): Promise<WriteResult[]> {
    context.call.signal.throwIfAborted();
    if (operations.some(needsTransaction) && (await fitsTransaction(operations, context)))
      return this.transact(operations, context);

    const attempt = this.ownChanges.attempt();
    return seeThrough(new Batch(context, attempt).applyAll(operations), () => attempt);
  }

  private async transact(
    operations: readonly WriteOperation[],
    context: WriteContext,
  ): Promise<WriteResult[]> {
    const { signal } = context.call;
    let attempt: Attempt | undefined;

    // The driver runs the body again if it collides with another writer. Only "local" allows new collections.
    const run = (mayRegroup: boolean) =>
      this.server.client.withSession((session) => {
        const body = (): Promise<WriteResult[]> => {
          attempt?.end(false);
          attempt = this.ownChanges.attempt();
          return new Batch({ ...context, call: { signal, session } }, attempt, mayRegroup).applyAll(
            operations,
          );
        };
        return session.withTransaction(body, { readConcern: { level: "local" } });
      });

    const writing = run(true).catch((error: unknown) => {
      if (error instanceof NeedsOrder) return run(false);
      throw error;
    });
    return seeThrough(writing, () => attempt);
  }

  private contextFor(signal: AbortSignal, folders = new FolderLookups(this.server, signal)): WriteContext {
    const { server, options, nameMutex } = this;
    return { server, options, nameMutex, call: { signal }, folders };
  }
}

/** Tells the watches how the last attempt ended. */
async function seeThrough<T>(writing: Promise<T>, lastAttempt: () => Attempt | undefined): Promise<T> {
  try {
    const result = await writing;
    lastAttempt()?.end(true);
    return result;
  } catch (error) {
    lastAttempt()?.end(false);
    throw error;
  }
}

/**
 * A transaction notices every outside write since the document was read, where comparing values would miss 5 to
 * 5.0. So it checks a version exactly, and a patch's outcome is known without reading it back.
 */
function needsTransaction(operation: WriteOperation): boolean {
  return operation.op !== "create" && (operation.op !== "remove" || operation.version !== undefined);
}

/** A transaction can write documents and create databases and collections, but not drop, rename or stream. */
async function fitsTransaction(
  operations: readonly WriteOperation[],
  { server, options, folders }: WriteContext,
): Promise<boolean> {
  if (server.isStandalone) return false;

  for (const operation of operations) {
    if (isPauseDue()) await pause();
    for (const path of operation.op === "move" ? [operation.path, operation.to] : [operation.path]) {
      // What is bound to be refused fits: the transaction takes back all that came before it.
      const place = placeOf(server, path);
      if (!place || place.level === "server") continue;

      if (place.level === "item") {
        const finding = folders.find(place);
        const folder = finding instanceof Promise ? await finding : finding;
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

/** On a standalone, writes of documents go together. A move does not, since it may have to be taken back. */
async function endOfRun(
  all: readonly WriteOperation[],
  start: number,
  context: WriteContext,
): Promise<number> {
  let end = start;
  for (let next = all[end]; next && context.server.isStandalone; next = all[++end]) {
    if (next.op === "move" || hasUpload(next) || !(await isOnDocument(next, context))) break;
  }
  return Math.max(end, start + 1);
}

async function prepare(
  operations: readonly WriteOperation[],
  context: WriteContext,
): Promise<WriteOperation[]> {
  const prepared = [];
  for (const operation of operations) {
    if (isPauseDue()) await pause();
    const isInlined = hasUpload(operation) && (await isOnDocument(operation, context));
    prepared.push(isInlined ? await withInlineBinaries(operation) : operation);
  }
  return prepared;
}

async function isOnDocument({ path }: WriteOperation, { server, folders }: WriteContext): Promise<boolean> {
  const place = placeOf(server, path);
  return place?.level === "item" && (await folders.find(place))?.kind !== "bucket";
}
