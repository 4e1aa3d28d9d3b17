import { GraftwayError } from "../../../model/error.js";
import { dateToWire } from "../../../proto/convert/time.js";
import * as wire from "../../../proto/gen/graftway/v1/workspace_service.js";
import { keyOfId } from "../../base/references.js";
import type { Cloned, Clones } from "../../features/workspaces/clones.js";
import { CONFLICTS, type MergeSide } from "../../features/workspaces/conflict.js";
import type { MergeReport, Merges } from "../../features/workspaces/merges.js";
import type { Workspace, Workspaces } from "../../features/workspaces/workspaces.js";
import type { RequestDecoder } from "./request-decoder.js";
import { type GrpcRoute, unary } from "./route.js";

const methods = wire.WorkspaceServiceService;

const SIDES = new Map<wire.MergeSide, MergeSide>([
  [wire.MergeSide.OURS, "ours"],
  [wire.MergeSide.THEIRS, "theirs"],
]);

export function workspaceService(
  workspaces: Workspaces,
  clones: Clones,
  merges: Merges,
  decode: RequestDecoder,
): GrpcRoute[] {
  return [
    unary(methods.listWorkspaces, async (_, call) => ({
      workspaces: (await workspaces.list(call)).map(workspaceToWire),
    })),

    unary(methods.createWorkspace, async ({ name, fromWorkspace }, call) => ({
      workspace: workspaceToWire(await workspaces.create(call, name, fromWorkspace || undefined)),
    })),

    unary(methods.deleteWorkspace, async ({ name }, call) => {
      await workspaces.delete(call, name);
      return {};
    }),

    unary(methods.cloneSubtree, async ({ target, fromWorkspace, to, removeExisting, lockTokens }, call) => {
      const request = {
        from: required(fromWorkspace),
        to: decode.optionalPath(to),
        removeExisting,
        lockTokens,
      };
      return clonedToWire(await clones.clone(call, decode.target(target), request));
    }),

    unary(methods.copySubtree, async ({ target, fromWorkspace, to, lockTokens }, call) => {
      const request = { from: required(fromWorkspace), to: decode.optionalPath(to), lockTokens };
      return clonedToWire(await clones.copy(call, decode.target(target), request));
    }),

    unary(methods.updateSubtree, async ({ target, fromWorkspace, removeExisting, lockTokens }, call) => {
      const request = { from: required(fromWorkspace), removeExisting, lockTokens };
      return { changes: await merges.update(call, decode.target(target), request) };
    }),

    unary(methods.mergeSubtree, async ({ target, fromWorkspace, prefer, dryRun, lockTokens }, call) => {
      const request = {
        from: required(fromWorkspace),
        prefer: SIDES.get(prefer),
        isDryRun: dryRun,
        lockTokens,
      };
      return reportToWire(await merges.merge(call, decode.target(target), request));
    }),
  ];
}

function required(fromWorkspace: string): string {
  if (fromWorkspace === "")
    throw new GraftwayError("invalid", 'Name the workspace to read: set "from_workspace".');
  return fromWorkspace;
}

function workspaceToWire({ name, created }: Workspace): wire.Workspace {
  return { name, createTime: created === undefined ? undefined : dateToWire(new Date(created)) };
}

function clonedToWire({ path, key, nodes }: Cloned): wire.CloneSubtreeResponse {
  return { path: path.toString(), key, nodeCount: nodes };
}

function reportToWire({ counts, conflicts, conflictCount }: MergeReport): wire.MergeSubtreeResponse {
  return {
    changes: counts,
    conflictCount,
    conflicts: conflicts.map(({ id, path, kind, property = "" }) => ({
      path: path.toString(),
      key: keyOfId(id),
      kind,
      property,
      message: CONFLICTS[kind],
    })),
  };
}
