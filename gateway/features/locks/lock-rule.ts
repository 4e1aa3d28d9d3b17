import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import type { Transaction } from "../../storage/store/store.js";
import type { CommitContext, CommitRule, Effect } from "../../tree/commit/rule.js";
import { aliasesOf, type SessionReader } from "../../tree/commit/session.js";
import { endsOf } from "../../tree/commit/taken-along.js";
import { visiblePlace } from "../../tree/federation/lookup.js";
import type { Place } from "../../tree/federation/mount-table.js";
import { idOfToken, type Lock, locked, lockLost } from "./lock.js";
import { countLocks, lockWithId } from "./lock-rows.js";
import { SourceLocks } from "./source-locks.js";

const ADVICE = "Pass its token, or wait for it to end.";

/** Refuses writes that lack the token of a lock in their way, and has locks follow their nodes. */
export class LockRule implements CommitRule {
  constructor(private readonly clock: Clock) {}

  async check(effects: readonly Effect[], context: CommitContext): Promise<void> {
    const { source, store, session } = context;
    if ((await countLocks(store, source.id)) > 0) {
      const locks = new SourceLocks(store, source.id, this.clock.now());
      for (const effect of effects) {
        if (isPauseDue()) await pause();
        refuseForeign(await inTheWay(locks, effect, session), effect.place.path, context);
        await follow(locks, effect, session);
      }
    }
    await this.#refuseLost(context);
  }

  /** The locks on a subtree are found from its top, and a sibling's lock does not guard its index. */
  ignores(): boolean {
    return true;
  }

  async record(
    effects: readonly Effect[],
    transaction: Transaction,
    { source, session }: CommitContext,
  ): Promise<void> {
    if (!effects.some(displaces) || (await countLocks(transaction, source.id)) === 0) return;

    const locks = new SourceLocks(transaction, source.id, this.clock.now());
    for (const effect of effects) {
      if (isPauseDue()) await pause();
      await follow(locks, effect, session);
    }
    // A node that is replaced by one with its id keeps its lock.
    await locks.save(transaction, async ({ nodeId }) =>
      nodeId === undefined ? undefined : session.locate(nodeId),
    );
  }

  /** For work that requires a node's lock without writing the node, as a check-in does. */
  async requireToken({ path, sourcePath }: Place, context: CommitContext): Promise<void> {
    const locks = new SourceLocks(context.store, context.source.id, this.clock.now());
    refuseForeign(await locks.binding([sourcePath]), path, context);
    await this.#refuseLost(context);
  }

  /** A client that shows a token relies on nobody else having written since, which holds only while its lock lasts. */
  async #refuseLost({ store, options }: CommitContext): Promise<void> {
    for (const token of new Set(options.lockTokens)) {
      const lock = await lockWithId(store, idOfToken(token));
      if (!lock || lock.expires <= this.clock.now()) throw lockLost();
    }
  }
}

function refuseForeign(
  locks: readonly Lock[],
  path: Path,
  { call, options, mounts, source }: CommitContext,
): void {
  const held = new Set(locks.length > 0 ? options.lockTokens?.map(idOfToken) : []);
  const foreign = locks.find(({ id }) => !held.has(id));
  if (!foreign) return;

  const shownAt = visiblePlace(call, mounts, source.name, foreign.path)?.path;
  throw locked(foreign, shownAt, `${quote(path.toString())} cannot be written`, ADVICE);
}

/** A node's lock guards its properties, its place, and which children it has in what order. */
async function inTheWay(locks: SourceLocks, { write, to }: Effect, session: SessionReader): Promise<Lock[]> {
  const on = async (path: Path): Promise<Lock[]> => locks.binding(await aliasesOf(session, path));
  const within = async (path: Path): Promise<Lock[]> => locks.within([path, await entryOf(path, session)]);
  if (write.op === "patch") return on(write.path);

  const found = await on(write.path.ancestor(1));
  if (write.op === "remove" || write.op === "move")
    found.push(...(await on(write.path)), ...(await within(write.path)));
  if (write.op === "move") found.push(...(await on(write.to.ancestor(1))));

  // A node that was removed in its source, past the gateway, has left its lock on the path.
  const isArrival = write.op === "create" || write.op === "move";
  if (isArrival && to.mount.source.name !== LOCAL && to.sourcePath.index === 1)
    found.push(...(await within(to.sourcePath)));
  return found;
}

function displaces({ write, isGraft }: Effect): boolean {
  return isGraft === true || (write.op !== "create" && write.op !== "patch");
}

async function follow(locks: SourceLocks, effect: Effect, session: SessionReader): Promise<void> {
  if (!displaces(effect)) return;

  const { from, to } = endsOf(effect);
  await locks.follow(from && (await entryOf(from, session)), to && (await entryOf(to, session)));
}

/** Moving or removing a link leaves its target alone, so only the links above the node are followed. */
async function entryOf(path: Path, session: SessionReader): Promise<Path> {
  return (await session.realPath?.(path.ancestor(1)))?.child(path.name, path.index) ?? path;
}
