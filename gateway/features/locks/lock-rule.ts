import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import type { CommitContext, CommitRule, Effect } from "../../tree/commit/rule.js";
import type { Federation } from "../../tree/federation/federation.js";
import type { Repository } from "../../storage/repository/repository.js";
import { ownTreeId } from "../../sources/connections/sources.js";
import type { Reader, Transaction } from "../../storage/store/store.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import { idOfToken, type Lock, locked, lockLost } from "./lock.js";
import { countLocks, lockWithId } from "./lock-rows.js";
import { SourceLocks } from "./source-locks.js";

const ADVICE = "Pass its token, or wait for it to end.";

interface LockRuleParts {
  readonly federation: Federation;
  readonly repository: Repository;
  readonly clock: Clock;
}

/** A write to the own tree that is made without `Commits`. A subtree that is attached counts as one create. */
export interface DirectWrite {
  readonly op: "create" | "patch" | "remove";
  /** In the own tree. */
  readonly path: Path;
}

/** Refuses writes that lack the token of a lock in their way, and has locks follow their nodes. */
export class LockRule implements CommitRule {
  constructor(private readonly parts: LockRuleParts) {}

  async check(effects: readonly Effect[], { call, options, source, store }: CommitContext): Promise<void> {
    const held = new Set(options.lockTokens?.map(idOfToken));
    if ((await countLocks(store, source.id)) > 0) {
      const locks = new SourceLocks(store, source.id, this.parts.clock.now());
      for (const effect of effects) {
        const blocking = [...(await inTheWay(locks, effect.write)), ...(await leftAt(locks, effect))];
        const foreign = blocking.find(({ id }) => !held.has(id));
        if (foreign) throw this.#refusal(call, source.name, foreign, effect.place.path);
        await follow(locks, effect);
      }
    }
    await this.#refuseLost(store, held);
  }

  async record(
    effects: readonly Effect[],
    transaction: Transaction,
    { source }: CommitContext,
  ): Promise<void> {
    if (!effects.some(displaces) || (await countLocks(transaction, source.id)) === 0) return;

    const locks = new SourceLocks(transaction, source.id, this.parts.clock.now());
    for (const effect of effects) await follow(locks, effect);
    await locks.save(transaction);
  }

  /** Call it before a direct write, in its transaction. */
  async permit(
    call: Call,
    transaction: Transaction,
    write: DirectWrite,
    tokens: readonly string[] = [],
  ): Promise<void> {
    const locks = new SourceLocks(transaction, ownTreeId(call.workspace), this.parts.clock.now());
    const held = new Set(tokens.map(idOfToken));
    const foreign = (await inTheWay(locks, write)).find(({ id }) => !held.has(id));
    if (foreign) throw this.#refusal(call, LOCAL, foreign, write.path);
    await this.#refuseLost(transaction, held);
  }

  /** Call it after direct removals. A lock stays only if a node with its node's id is in the tree by then. */
  async settle({ workspace }: Call, transaction: Transaction, removed: readonly Path[]): Promise<void> {
    const source = ownTreeId(workspace);
    if ((await countLocks(transaction, source)) === 0) return;

    const tree = this.parts.repository.reading(transaction, workspace);
    const locks = new SourceLocks(transaction, source, this.parts.clock.now());
    await locks.relocate(removed, ({ nodeId = "" }) => tree.locate(nodeId, NEVER_ABORTED));
    await locks.save(transaction);
  }

  /** Whoever shows a token counts on nobody else having written since, which holds only while its lock lasts. */
  async #refuseLost(reader: Reader, held: ReadonlySet<string>): Promise<void> {
    for (const id of held) {
      const lock = await lockWithId(reader, id);
      if (!lock || lock.expires <= this.parts.clock.now()) throw lockLost();
    }
  }

  #refusal(call: Call, source: string, lock: Lock, path: Path): Error {
    const place = this.parts.federation.tree(call).placeOf(source, lock.path);
    return locked(lock, place?.path, `${quote(path.toString())} cannot be written`, ADVICE);
  }
}

/** A node's lock guards its properties, its place, and which children it has in what order. */
async function inTheWay(locks: SourceLocks, write: WriteOperation | DirectWrite): Promise<Lock[]> {
  const { path } = write;
  if (write.op === "patch") return locks.binding(path);

  const ofParent = await locks.binding(path.parent ?? path);
  if (write.op === "create" || write.op === "reorder") return ofParent;

  const ofNewParent = write.op === "move" ? await locks.binding(write.to.ancestor(1)) : [];
  return [...ofParent, ...(await locks.within(path)), ...ofNewParent];
}

/** A node that was removed in its source, past the gateway, leaves its lock on the path. */
async function leftAt(locks: SourceLocks, { write, to }: Effect): Promise<Lock[]> {
  const isArrival = write.op === "create" || write.op === "move";
  if (!isArrival || to.mount.source.name === LOCAL || to.sourcePath.index > 1) return [];
  return locks.within(write.op === "move" ? write.to : write.path);
}

function displaces({ write }: Effect): boolean {
  return write.op !== "create" && write.op !== "patch";
}

async function follow(locks: SourceLocks, effect: Effect): Promise<void> {
  const { write, to } = effect;
  if (displaces(effect)) await locks.follow(write.path, write.op === "remove" ? undefined : to.sourcePath);
}
