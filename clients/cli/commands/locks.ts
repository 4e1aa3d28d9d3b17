import { once } from "node:events";
import { type Command, Option } from "commander";
import { GraftwayError } from "../../../model/error.js";
import type { AcquiredLock, Lock } from "../../typescript/locks.js";
import type { Target } from "../../typescript/values.js";
import { examples, milliseconds, nodeCommand, type TargetFlags, targetOf } from "../flags.js";
import { table } from "../format.js";
import { print, warn } from "../output.js";
import type { Session } from "../session.js";

interface LockFlags extends TargetFlags {
  readonly deep?: boolean;
  readonly owner?: string;
  readonly ttl?: number;
  readonly hold?: boolean;
  readonly refresh?: string;
}

interface UnlockFlags extends TargetFlags {
  readonly lockToken?: string;
  readonly force?: boolean;
}

export function addLocks(program: Command, session: Session): void {
  const hold = new Option("--hold", "keep running, and hold the lock until interrupted");
  const refresh = new Option("--refresh <token>", "extend the lock that has this token; it takes no path");

  nodeCommand(program, "lock")
    .description("lock a node, and print the token that writes then need")
    .option("--deep", "cover its descendants too")
    .option("--ttl <duration>", "how long the lock lasts (default: 1h)", milliseconds)
    .option("--owner <text>", "what others see as the owner")
    .addOption(hold.conflicts("ttl"))
    .addOption(refresh.conflicts(["deep", "owner", "hold", "key"]))
    .addHelpText("after", examples("lock /docs --deep --ttl 10m", "lock --refresh $TOKEN --ttl 10m"))
    .action((path: string | undefined, flags: LockFlags) => lock(session, path, flags));

  nodeCommand(program, "unlock")
    .description("end a lock")
    .option("--lock-token <token>", "the lock's token; with it, the path is optional")
    .addOption(new Option("--force", "break the lock without its token, as an admin").conflicts("lockToken"))
    .addHelpText("after", examples("unlock /docs --lock-token $TOKEN", "unlock /docs --force"))
    .action((path: string | undefined, flags: UnlockFlags) => unlock(session, path, flags));

  nodeCommand(program, "locks")
    .description("list the locks that bind a node or lie below it (default: all)")
    .action((path: string | undefined, flags: TargetFlags) => list(session, targetOf(path, flags, "/")));
}

async function lock(session: Session, path: string | undefined, flags: LockFlags): Promise<void> {
  const { locks } = await session.client();
  if (flags.refresh !== undefined) {
    if (path !== undefined) throw new GraftwayError("invalid", "Give a path or --refresh, not both.");
    return session.result(await locks.refresh(flags.refresh, flags), undefined);
  }

  const target = targetOf(path, flags);
  if (!flags.hold) return announce(session, await locks.acquire(target, flags));

  const held = await locks.hold(target, flags);
  const { signal } = held;
  const interrupted = Promise.race(["SIGINT", "SIGTERM"].map((name) => once(process, name, { signal })));
  const ended = interrupted.catch(() => undefined);
  await announce(session, held);
  await ended;

  signal.throwIfAborted();
  await held.release();
}

async function announce(session: Session, acquired: AcquiredLock): Promise<void> {
  const { path, token, deep, owner, takenBy, heldByStream, created, expires, uncovered } = acquired;
  for (const mount of uncovered) warn(`The lock does not cover the mount at ${mount}. Lock that by itself.`);
  await session.result(
    { token, path, deep, owner, takenBy, heldByStream, created, expires, uncovered },
    token,
  );
}

async function unlock(session: Session, path: string | undefined, flags: UnlockFlags): Promise<void> {
  const { locks } = await session.client();
  if (flags.force) return locks.break(targetOf(path, flags));
  if (!flags.lockToken)
    throw new GraftwayError("invalid", "Give --lock-token TOKEN or, as an admin, --force.");

  const target = (path ?? flags.key) === undefined ? undefined : targetOf(path, flags);
  await locks.release(flags.lockToken, { target });
}

async function list(session: Session, target: Target): Promise<void> {
  const { locks } = await session.client();
  const [binding, below] = await Promise.all([locks.get(target), locks.list(target)]);
  const all = binding && !below.some(({ path }) => path === binding.path) ? [binding, ...below] : below;

  if (session.json) for (const each of all) await session.result(each, undefined);
  else if (all.length > 0) await print(table([["PATH", "DEPTH", "OWNER", "UNTIL"], ...all.map(rowOf)]));
}

function rowOf({ path, deep, owner, heldByStream, expires }: Lock): string[] {
  const until = heldByStream ? "disconnected" : expires.toISOString();
  return [path || "(not shown here)", deep ? "deep" : "shallow", owner, until];
}
