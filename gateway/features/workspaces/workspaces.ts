import { GraftwayError, quote } from "../../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { type Call, callIn, requirePermission } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import type { CommitEvent } from "../../sources/changes/events.js";
import type { Announce, ChangeFeed } from "../../sources/changes/feed.js";
import { ownTreeId } from "../../sources/connections/sources.js";
import type { Repository } from "../../storage/repository/repository.js";
import { readAll } from "../../storage/store/scan.js";
import type { Reader, Store, Transaction } from "../../storage/store/store.js";
import type { Federation } from "../../tree/federation/federation.js";
import * as records from "../../tree/federation/projection-records.js";
import { dropBase } from "./bases.js";
import type { Clones } from "./clones.js";
import { checkExists, checkWorkspaceName } from "./names.js";

const MAX_WORKSPACES = 1000;

/** A feature that keeps records for each workspace. Both methods run in the transaction that creates or deletes it. */
interface WorkspaceData {
  copyWorkspace?(transaction: Transaction, from: string, workspace: string): Promise<void>;
  dropWorkspace(transaction: Transaction, workspace: string, announce: Announce): Promise<void>;
}

interface WorkspacesParts {
  readonly federation: Federation;
  readonly repository: Repository;
  readonly store: Store;
  readonly feed: ChangeFeed;
  readonly clones: Clones;
  readonly data: readonly WorkspaceData[];
  readonly clock: Clock;
}

export interface Workspace {
  readonly name: string;
  /** Absent for the default one. */
  readonly created?: number;
}

/** Creating, listing and deleting workspaces. None of it touches a mounted source. */
export class Workspaces {
  constructor(private readonly parts: WorkspacesParts) {}

  async list({ caller }: Call): Promise<Workspace[]> {
    const all = await this.parts.store.read(allWorkspaces);
    return all.filter(({ name }) => caller.sees(name, Path.root) !== "nothing");
  }

  /** With `from`, it starts with that workspace's own tree, under the same ids, and with its projections and schemas. */
  async create(asker: Call, name: string, from?: string): Promise<Workspace> {
    const { repository, store, feed, clones, clock } = this.parts;
    checkWorkspaceName(name);
    const call = callIn(name, asker);
    requirePermission(call, "admin", Path.root);
    if (from !== undefined) requirePermission(callIn(from, asker), "admin", Path.root);
    await store.read((snapshot) => checkFree(snapshot, name));

    const created = clock.now();
    const register = async (transaction: Transaction, announce: Announce): Promise<void> => {
      await checkFree(transaction, name);
      transaction.put(records.WORKSPACES, name, { created });
      // A commit that raced the deletion of an earlier workspace of this name may have left nodes.
      await (from === undefined
        ? repository.drop(transaction, name)
        : this.#copyRecords(transaction, from, name));
      announce(eventsOf(name));
    };

    await (from === undefined
      ? feed.transact(register)
      : clones.cloneWorkspace(call, from, ({ transaction, announce }) => register(transaction, announce)));
    return { name, created };
  }

  async delete(asker: Call, name: string): Promise<void> {
    const { repository, feed, data } = this.parts;
    checkWorkspaceName(name);
    requirePermission(callIn(name, asker), "admin", Path.root);
    if (name === DEFAULT_WORKSPACE)
      throw new GraftwayError("refused", "The default workspace cannot be deleted.");

    await feed.transact(async (transaction, announce) => {
      await checkExists(transaction, name);
      const { workspaces, projections } = await records.readRecords(transaction, []);
      for (const other of workspaces) await dropBase(transaction, [name, other]);
      for (const projection of projections.filter(({ workspace }) => workspace === name)) {
        records.deleteProjection(transaction, projection);
      }
      for (const feature of data) await feature.dropWorkspace(transaction, name, announce);
      await repository.drop(transaction, name);
      transaction.delete(records.WORKSPACES, name);
      announce(eventsOf(name));
    });
  }

  async #copyRecords(transaction: Transaction, from: string, workspace: string): Promise<void> {
    const { projections } = await records.readRecords(transaction, this.parts.federation.configured);
    for (const projection of projections.filter((it) => it.workspace === from)) {
      await records.storeProjection(transaction, { ...projection, workspace });
    }
    for (const feature of this.parts.data) await feature.copyWorkspace?.(transaction, from, workspace);
  }
}

/** Every gateway reloads its workspaces, and forgets what it has cached under this name. */
function eventsOf(name: string): CommitEvent[] {
  return [
    { kind: "topic", topic: records.FEDERATION_TOPIC },
    { kind: "source", source: ownTreeId(name), change: { type: "reset", path: Path.root } },
  ];
}

async function allWorkspaces(reader: Reader): Promise<Workspace[]> {
  const stored = await readAll(reader, records.WORKSPACES);
  return [{ name: DEFAULT_WORKSPACE }, ...stored.map(({ key, row }) => ({ name: key, ...row }))];
}

async function checkFree(reader: Reader, name: string): Promise<void> {
  const all = await allWorkspaces(reader);
  if (all.some((workspace) => workspace.name === name)) {
    throw new GraftwayError("already-exists", `The workspace ${quote(name)} already exists.`);
  }
  if (all.length >= MAX_WORKSPACES) {
    throw new GraftwayError("exhausted", `A store may have ${MAX_WORKSPACES} workspaces. Delete some first.`);
  }
}
