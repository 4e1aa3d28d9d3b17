import { type AnyBulkWriteOperation, type ClientSession, MongoBulkWriteError } from "mongodb";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { Folder } from "../catalog.js";
import { changed, hasCode, missing, taken } from "../errors.js";
import type { Server } from "../server.js";

/** What `failsUnless` makes the server say. */
const CONVERSION_FAILURE = 241;

/** The order in which regrouped statements are sent. */
const TYPES = ["created", "updated", "removed"] as const;

/** One write of one document, as part of a bulk write. */
export interface Statement {
  /** The place in the batch of the operation that it serves. */
  readonly index: number;
  readonly type: (typeof TYPES)[number];
  readonly folder: Folder;
  readonly path: Path;
  readonly write: AnyBulkWriteOperation;
  /** It applies only if the document is still as it was read. */
  readonly isConditional: boolean;
  /** If it succeeds, a change stream is sure to report it. */
  readonly isReported: boolean;
}

/** The server turned down one statement, and stored those that were sent before it. */
export class Rejection extends Error {
  constructor(
    readonly statement: Statement,
    override readonly cause: unknown,
  ) {
    super("MongoDB turned down a write.");
  }
}

/** A bulk write passes over a filter that matches nothing, and only counts it. An error stops it there. */
export function failsUnless(id: unknown, condition: object): object {
  const isOther = { $ne: ["$_id", { $literal: id }] };
  return { $cond: [{ $or: [isOther, condition] }, true, { $toInt: "$$ROOT" }] };
}

/** Each group is one command: neighbours of one type in one collection. */
export function groupInOrder(statements: readonly Statement[]): Statement[][] {
  const groups: Statement[][] = [];
  let group: Statement[] = [];
  for (const statement of statements) {
    const [first] = group;
    if (first?.type === statement.type && first.folder === statement.folder) group.push(statement);
    else groups.push((group = [statement]));
  }
  return groups;
}

/**
 * Fewer groups, for a transaction: a collection's inserts, then its updates, then its deletes, and round again for
 * a document that needs them in another order. Values are taken early and freed late, so a unique index may refuse
 * this order where it would accept the batch's own.
 */
export function regroup(statements: readonly Statement[]): Statement[][] {
  const stages: Map<Folder, Statement[]>[] = [];
  const lastStages = new Map<string, number>();
  let previous = { index: -1, stage: 0 };

  for (const statement of statements) {
    const { index, type, folder, path } = statement;
    // A move's insert follows its delete, which frees the values that unique indexes hold.
    let stage = Math.max(lastStages.get(path.toString()) ?? 0, previous.index === index ? previous.stage : 0);
    while (TYPES[stage % TYPES.length] !== type) stage++;
    lastStages.set(path.toString(), stage);
    previous = { index, stage };

    const groups = (stages[stage] ??= new Map<Folder, Statement[]>());
    if (!groups.get(folder)?.push(statement)) groups.set(folder, [statement]);
  }
  return stages.flatMap((groups) => [...groups.values()]);
}

/** Sends one group as a bulk write, and runs `meanwhile` while the server is at work. */
export async function send(
  server: Server,
  group: readonly Statement[],
  session: ClientSession | undefined,
  meanwhile: () => Promise<void>,
): Promise<void> {
  const [first] = group;
  if (!first) return;

  const bulk = server
    .collection(first.folder)
    .initializeOrderedBulkOp({ session, forceServerObjectId: true });
  for (const { write } of group) {
    if (isPauseDue()) await pause();
    bulk.raw(write);
  }

  const executing = bulk.execute();
  const [, other] = await Promise.allSettled([executing, meanwhile()]);

  const result = await executing.catch((error: unknown) => {
    const at = error instanceof MongoBulkWriteError ? error.result.getWriteErrorAt(0)?.index : undefined;
    const statement = at === undefined ? undefined : group[at];
    if (!statement || !(error instanceof MongoBulkWriteError)) throw error;

    checkMatched(group.slice(0, at), error, group.length);
    throw new Rejection(statement, reasonOf(error, statement));
  });
  checkMatched(group, result, group.length);
  if (other.status === "rejected") throw other.reason;
}

function reasonOf(error: MongoBulkWriteError, { path, isConditional }: Statement): unknown {
  if (error.message.includes("index: _id_ ")) return taken(path);
  return isConditional && hasCode(error, CONVERSION_FAILURE) ? changed(path) : error;
}

/** Outside a transaction, a document may have gone since it was read. The server does not say which. */
function checkMatched(
  applied: readonly Statement[],
  {
    insertedCount,
    matchedCount,
    deletedCount,
  }: Pick<MongoBulkWriteError, `${"inserted" | "matched" | "deleted"}Count`>,
  sent: number,
): void {
  const [first] = applied;
  if (!first || insertedCount + matchedCount + deletedCount === applied.length) return;
  if (sent === 1) throw new Rejection(first, first.isConditional ? changed(first.path) : missing(first.path));

  throw new GraftwayError(
    "unavailable",
    `Someone else removed one of ${sent} documents in ${quote(first.path.ancestor(1).toString())} while they ` +
      "were being written, and MongoDB does not say which. Read them to learn what took effect.",
    { reason: "OUTCOME_UNKNOWN" },
  );
}
