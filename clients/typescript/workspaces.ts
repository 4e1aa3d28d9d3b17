import type { Path } from "../../model/path.js";
import { dateFromWire } from "../../proto/convert/time.js";
import * as wire from "../../proto/gen/graftway/v1/workspace_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";
import { type Target, targetOf } from "./values.js";
import type { WriteOptions } from "./writer.js";

export interface Workspace {
  readonly name: string;
  /** Absent for `default`. */
  readonly created?: Date;
}

/** How many nodes a call changed. `moved` takes in renamed and reordered ones, and `removed` descendants. */
export type ChangeCounts = Readonly<Record<"created" | "updated" | "moved" | "removed", number>>;

export interface Cloned {
  readonly path: string;
  readonly key: string;
  readonly nodeCount: number;
}

export interface CopyOptions extends WriteOptions {
  /** The new path, its name included. Default: the same path. */
  readonly to?: string | Path;
}

export interface ReplaceOptions extends WriteOptions {
  /** Replace nodes that have the key of one that arrives, rather than fail. */
  readonly removeExisting?: boolean;
}

export interface MergeOptions extends WriteOptions {
  /** Settles conflicts. Without it, ours stays in place and they are reported again next time. */
  readonly prefer?: "ours" | "theirs";
  readonly dryRun?: boolean;
}

export interface MergeConflict {
  readonly path: string;
  readonly key: string;
  /** Such as `property`, `place` or `removed-there`. */
  readonly kind: string;
  readonly property?: string;
  readonly message: string;
}

export interface MergeResult extends ChangeCounts {
  /** The first 1,000. */
  readonly conflicts: readonly MergeConflict[];
  readonly conflictCount: number;
}

const service = wire.WorkspaceServiceService;
const SIDES = { ours: wire.MergeSide.OURS, theirs: wire.MergeSide.THEIRS };

/** Workspaces, and bringing content from one into the client's own. */
export class Workspaces {
  constructor(private readonly connection: Connection) {}

  async list(options?: CallOptions): Promise<Workspace[]> {
    const { workspaces } = await this.connection.callWithRetry(service.listWorkspaces, {}, options);
    return workspaces.map(workspaceOf);
  }

  /** With `from`, it starts as a clone of that workspace, projections included. */
  async create(name: string, options: CallOptions & { readonly from?: string } = {}): Promise<Workspace> {
    const request = { name, fromWorkspace: options.from ?? "" };
    const { workspace } = await this.connection.call(service.createWorkspace, request, options);
    return workspaceOf(workspace ?? { name, createTime: undefined });
  }

  /** With its own tree, projections, locks and versions. No mounted source loses anything. */
  async delete(name: string, options?: CallOptions): Promise<void> {
    await this.connection.call(service.deleteWorkspace, { name }, options);
  }

  /** Brings the subtree at `target` in `from`, keeping its keys, so that it can be updated and merged later. */
  clone(from: string, target: Target, options: CopyOptions & ReplaceOptions = {}): Promise<Cloned> {
    const { to = "", removeExisting = false } = options;
    const request = { ...this.requestFor(from, target, options), to: String(to), removeExisting };
    return this.connection.call(service.cloneSubtree, request, options);
  }

  /** The same with new keys. References inside the subtree point into the copy. */
  copy(from: string, target: Target, options: CopyOptions = {}): Promise<Cloned> {
    const request = { ...this.requestFor(from, target, options), to: String(options.to ?? "") };
    return this.connection.call(service.copySubtree, request, options);
  }

  /** Makes the subtree at `target` here equal to its counterpart in `from`. Changes made here are lost. */
  async update(from: string, target: Target = "/", options: ReplaceOptions = {}): Promise<ChangeCounts> {
    const request = {
      ...this.requestFor(from, target, options),
      removeExisting: options.removeExisting ?? false,
    };
    return countsOf(await this.connection.call(service.updateSubtree, request, options));
  }

  /** Takes into the subtree at `target` what only `from` has changed, and reports what both have. */
  async merge(from: string, target: Target = "/", options: MergeOptions = {}): Promise<MergeResult> {
    const prefer = options.prefer ? SIDES[options.prefer] : wire.MergeSide.UNSPECIFIED;
    const request = { ...this.requestFor(from, target, options), prefer, dryRun: options.dryRun ?? false };
    const reply = await this.connection.call(service.mergeSubtree, request, options);

    const conflicts = reply.conflicts.map((it) => ({ ...it, property: it.property || undefined }));
    return { ...countsOf(reply), conflicts, conflictCount: reply.conflictCount };
  }

  private requestFor(fromWorkspace: string, target: Target, { lockTokens = [] }: WriteOptions) {
    const { workspace } = this.connection;
    return { target: targetOf(target), workspace, fromWorkspace, lockTokens: [...lockTokens] };
  }
}

export function countsOf({ changes }: { changes?: wire.ChangeCounts }): ChangeCounts {
  return { created: 0, updated: 0, moved: 0, removed: 0, ...changes };
}

function workspaceOf({ name, createTime }: wire.Workspace): Workspace {
  return { name, created: createTime && dateFromWire(createTime) };
}
