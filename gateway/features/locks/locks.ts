import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import type { Announce, ChangeFeed } from "../../sources/changes/feed.js";
import { ownTreeId } from "../../sources/connections/sources.js";
import type { Repository } from "../../storage/repository/repository.js";
import type { Reader, Store, Transaction } from "../../storage/store/store.js";
import { realPathIn } from "../../tree/commit/dry-run.js";
import { aliasesOf } from "../../tree/commit/session.js";
import type { Federation } from "../../tree/federation/federation.js";
import { notFound } from "../../tree/federation/lookup.js";
import type { Place } from "../../tree/federation/mount-table.js";
import { idOfToken, type Lock, locked, lockLost, type LockTerms, newToken } from "./lock.js";
import { countLocks, deleteLock, lockWithId, putLock } from "./lock-rows.js";
import { SourceLocks } from "./source-locks.js";

const DEFAULT_TTL = 3_600_000;
const MAX_TTL = 365 * 86_400_000;
const MAX_OWNER_LENGTH = 256;
const MAX_LOCKS = 100_000;

interface LocksParts {
  readonly federation: Federation;
  readonly repository: Repository;
  readonly store: Store;
  readonly feed: ChangeFeed;
  readonly clock: Clock;
}

/** A place, with its path in the source and, if that leads through a link, its real path. */
interface AliasedPlace extends Place {
  readonly aliases: readonly Path[];
}

export interface LockRequest {
  readonly isDeep?: boolean;
  readonly owner?: string;
  readonly ttl?: number;
  readonly isHeldByStream?: boolean;
}

/** A lock as one caller sees it. */
export interface VisibleLock extends LockTerms {
  /** Undefined if the locked node lies outside what the caller's workspace shows them. */
  readonly path: Path | undefined;
}

export interface AcquiredLock {
  readonly lock: VisibleLock;
  readonly token: string;
  /** The mounts below a deep lock, which it does not cover. */
  readonly uncovered: readonly Path[];
}

/** Announced when a lock that a stream holds is ended by someone else. */
export function endingTopic(lockId: string): string {
  return `lock/${lockId}`;
}

/** Taking, showing and ending locks. `LockRule` enforces them. */
export class Locks {
  constructor(private readonly parts: LocksParts) {}

  async acquire(call: Call, target: Path, request: LockRequest): Promise<AcquiredLock> {
    const { federation, store, clock } = this.parts;
    const { isDeep = false, owner = call.caller.name, isHeldByStream = false } = request;
    const ttl = checkTtl(request.ttl);
    checkOwner(owner);

    const { place, document } = await federation.tree(call).get(target, { maxAge: 0 });
    requirePermission(call, "write", place.path);
    const { source } = place.mount;
    const nodeId = source.name === LOCAL ? document.id : undefined;
    const realPath = await realPathIn(source, place.sourcePath, call.signal);
    const token = newToken();

    const lock = await store.transact(async (transaction) => {
      call.signal.throwIfAborted();
      const path = nodeId === undefined ? realPath : await this.#locate(transaction, call, nodeId);
      if (!path) throw notFound(target);

      const created = clock.now();
      const terms = { isDeep, owner, takenBy: call.caller.name, isHeldByStream, created };
      const taken = {
        ...terms,
        expires: created + ttl,
        id: idOfToken(token),
        source: source.id,
        path,
        nodeId,
      };
      await this.#refuseConflict(transaction, call, taken, place);
      await putLock(transaction, taken);
      return taken;
    });
    return {
      lock: this.#view(call, lock, { ...place, aliases: [lock.path] }),
      token,
      uncovered: this.#uncovered(call, lock, place),
    };
  }

  /** Extends a lock to `ttl` from now. An expired lock cannot be refreshed, since others may have written meanwhile. */
  async refresh(call: Call, token: string, ttl?: number, byStream = false): Promise<VisibleLock> {
    const { store, clock } = this.parts;
    const length = checkTtl(ttl);
    this.parts.federation.mountsOf(call.workspace);

    const lock = await store.transact(async (transaction) => {
      const found = await this.#withToken(transaction, token);
      if (found.isHeldByStream && !byStream) {
        throw new GraftwayError("refused", "That lock is held by a stream, which keeps it fresh by itself.");
      }
      const refreshed = { ...found, expires: clock.now() + length };
      await putLock(transaction, refreshed);
      return refreshed;
    });
    return this.#view(call, lock);
  }

  /** With a target, the token must be that of the lock which binds it. */
  async release(call: Call, token: string, target?: Path): Promise<void> {
    const place = target && (await this.#placeOf(call, target));
    if (place) requirePermission(call, "write", place.path);

    await this.parts.feed.transact(async (transaction, announce) => {
      const lock = place
        ? await this.#binding(transaction, place)
        : await this.#withToken(transaction, token);
      if (place && lock.id !== idOfToken(token)) {
        const refused = `${quote(place.path.toString())} cannot be unlocked with that token`;
        throw locked(
          lock,
          this.#view(call, lock, place).path,
          refused,
          "Pass its token, or have an admin break it.",
        );
      }
      await end(transaction, announce, lock);
    });
  }

  /** Ends the lock that binds a node without its token. It requires admin access to the locked node. */
  async break(call: Call, target: Path): Promise<void> {
    const place = await this.#placeOf(call, target);
    requirePermission(call, "admin", place.path);

    await this.parts.feed.transact(async (transaction, announce) => {
      const lock = await this.#binding(transaction, place);
      requirePermission(call, "admin", this.#view(call, lock, place).path ?? Path.root);
      await end(transaction, announce, lock);
    });
  }

  /** The lock that binds a node: its own, or a deep one above it. */
  async get(call: Call, target: Path): Promise<VisibleLock | undefined> {
    const place = await this.#placeOf(call, target);
    if (call.caller.sees(call.workspace, place.path) !== "all") return undefined;

    const [lock] = await this.parts.store.read((snapshot) =>
      this.#of(snapshot, place.mount.source.id).binding(place.aliases),
    );
    return lock && this.#view(call, lock, place);
  }

  /** The locks on a node and below it, in every mount, in the order of their paths. Each is shown once. */
  async list(call: Call, target: Path): Promise<VisibleLock[]> {
    const mounts = this.parts.federation.mountsOf(call.workspace);
    const top = await this.#placeOf(call, target);
    const shown = new Map<string, VisibleLock & { path: Path }>();

    await this.parts.store.read(async (snapshot) => {
      for (const { mount, path: start, scope } of mounts.scopesOf({ path: top.path, depth: Infinity })) {
        for (const alias of start.equals(top.path) ? top.aliases : [scope.path]) {
          for (const lock of await this.#of(snapshot, mount.source.id).within([alias])) {
            const path = mounts.pathThrough(mount, lock.path.rebase(alias, scope.path));
            if (!path || shown.has(lock.id) || call.caller.sees(call.workspace, path) !== "all") continue;
            shown.set(lock.id, { ...termsOf(lock), path });
          }
        }
      }
    });
    return [...shown.values()].sort((a, b) => a.path.compare(b.path));
  }

  /** Ends every lock in a workspace's own tree. */
  async dropWorkspace(transaction: Transaction, workspace: string, announce: Announce): Promise<void> {
    for (const lock of await this.#of(transaction, ownTreeId(workspace)).within([Path.root])) {
      await end(transaction, announce, lock);
    }
  }

  async #refuseConflict(reader: Reader, call: Call, wanted: Lock, place: Place): Promise<void> {
    const locks = this.#of(reader, wanted.source);
    const aliases = wanted.nodeId === undefined ? [place.sourcePath, wanted.path] : [wanted.path];
    const [rival] = [
      ...(await locks.binding(aliases)),
      ...(wanted.isDeep ? await locks.within(aliases) : []),
    ];
    if (rival) {
      const refused = `${quote(place.path.toString())} cannot be taken`;
      throw locked(rival, this.#view(call, rival).path, refused, "Wait for it to end.");
    }

    if ((await countLocks(reader, wanted.source)) >= MAX_LOCKS) {
      throw new GraftwayError("exhausted", `A source may have ${MAX_LOCKS} locks. Release some first.`);
    }
  }

  /** A path need not lead to a node: one that was removed in its source leaves its lock behind. */
  async #placeOf(call: Call, target: Path): Promise<AliasedPlace> {
    const tree = this.parts.federation.tree(call);
    const path = await tree.pathOf(target);
    if (call.caller.sees(call.workspace, path) === "nothing") throw notFound(path);

    const place = tree.mounts.place(path);
    // A lock must still be found and ended while its source is down.
    const realPath = (it: Path): Promise<Path> =>
      realPathIn(place.mount.source, it, call.signal).catch(() => it);
    return { ...place, aliases: await aliasesOf({ realPath }, place.sourcePath) };
  }

  async #binding(reader: Reader, { mount, path, aliases }: AliasedPlace): Promise<Lock> {
    const [lock] = await this.#of(reader, mount.source.id).binding(aliases);
    if (lock) return lock;
    throw new GraftwayError("refused", `${quote(path.toString())} is not locked.`, { reason: "NOT_LOCKED" });
  }

  async #withToken(reader: Reader, token: string): Promise<Lock> {
    if (token === "") throw new GraftwayError("invalid", "Give the lock's token.");

    const lock = await lockWithId(reader, idOfToken(token));
    if (!lock || lock.expires <= this.parts.clock.now()) throw lockLost();
    return lock;
  }

  #locate(reader: Reader, { workspace }: Call, id: string): Promise<Path | undefined> {
    return this.parts.repository.reading(reader, workspace).locate(id, NEVER_ABORTED);
  }

  #of(reader: Reader, source: string): SourceLocks {
    return new SourceLocks(reader, source, this.parts.clock.now());
  }

  /** By the path that the caller used, or else by the mount that it came through, if it sees the locked node there. */
  #view(call: Call, lock: Lock, used?: AliasedPlace): VisibleLock {
    const tree = this.parts.federation.tree(call);
    if (used?.aliases.some((alias) => alias.equals(lock.path))) return { ...termsOf(lock), path: used.path };

    const name = lock.source === ownTreeId(call.workspace) ? LOCAL : lock.source;
    const through = used && tree.mounts.pathThrough(used.mount, lock.path);
    const isVisible = through && call.caller.sees(call.workspace, through) !== "nothing";
    return { ...termsOf(lock), path: isVisible ? through : tree.placeOf(name, lock.path)?.path };
  }

  #uncovered(call: Call, lock: Lock, { path }: Place): Path[] {
    if (!lock.isDeep) return [];

    const scopes = this.parts.federation.mountsOf(call.workspace).scopesOf({ path, depth: Infinity });
    return scopes
      .slice(1)
      .filter(({ mount, scope }) => mount.source.id !== lock.source || !lock.path.isAtOrAbove(scope.path))
      .map((span) => span.path);
  }
}

async function end(transaction: Transaction, announce: Announce, lock: Lock): Promise<void> {
  await deleteLock(transaction, lock);
  if (lock.isHeldByStream) announce([{ kind: "topic", topic: endingTopic(lock.id) }]);
}

function termsOf({ isDeep, owner, takenBy, isHeldByStream, created, expires }: Lock): LockTerms {
  return { isDeep, owner, takenBy, isHeldByStream, created, expires };
}

function checkTtl(ttl = DEFAULT_TTL): number {
  if (ttl >= 1 && ttl <= MAX_TTL) return Math.round(ttl);
  throw new GraftwayError("invalid", `A lock may last from 1 ms to 365 days, not ${ttl} ms.`);
}

function checkOwner({ length }: string): void {
  if (length <= MAX_OWNER_LENGTH) return;
  throw new GraftwayError("exhausted", `An owner may have ${MAX_OWNER_LENGTH} characters, not ${length}.`);
}
