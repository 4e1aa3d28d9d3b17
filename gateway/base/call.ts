import { setMaxListeners } from "node:events";
import { GraftwayError, noSuchWorkspace } from "../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../model/node.js";
import { Path } from "../../model/path.js";
import type { Segment } from "../../model/segment.js";

/** `name` is for the ancestors of what a caller may read: they can be walked through, but show no content. */
export type Visibility = "all" | "name" | "nothing";

/** Who is asking, and what they may do at each path of a workspace's tree. */
export interface Caller {
  readonly name: string;
  /** No node is hidden from this caller, so a source may cut a result short on its behalf. */
  readonly seesEverything: boolean;
  sees(workspace: string, path: Path): Visibility;
  /** For a path whose name alone is visible: the children that are not hidden. */
  visibleChildren(workspace: string, path: Path): readonly Segment[];
  may(permission: "write" | "admin", workspace: string, path: Path): boolean;
}

/** What every operation is told about the request that it serves. */
export interface Call {
  readonly caller: Caller;
  readonly workspace: string;
  /** Aborts when the client cancels, its deadline passes, or the gateway stops. */
  readonly signal: AbortSignal;
  /** Told of each `requirePermission`, so that the log can say what a call changed or was refused. */
  notePermissionCheck?(workspace: string, path: Path, isGranted: boolean): void;
}

export function unrestricted(name: string): Caller {
  return { name, seesEverything: true, sees: () => "all", visibleChildren: () => [], may: () => true };
}

const GATEWAY = unrestricted("gateway");

/** A call that the gateway makes on its own behalf. */
export function gatewayCall(signal: AbortSignal, workspace = DEFAULT_WORKSPACE): Call {
  // Every node of a page may wait on the signal at once.
  setMaxListeners(0, signal);
  return { caller: GATEWAY, workspace, signal };
}

/** A workspace in which the caller may read nothing is absent. Everyone knows that the default one exists. */
export function refuseHiddenWorkspace({ caller, workspace }: Call): void {
  if (workspace === DEFAULT_WORKSPACE || caller.sees(workspace, Path.root) !== "nothing") return;
  throw noSuchWorkspace(workspace);
}

export function requirePermission(call: Call, permission: "write" | "admin", path: Path): void {
  const isGranted = call.caller.may(permission, call.workspace, path);
  call.notePermissionCheck?.(call.workspace, path, isGranted);
  if (isGranted) return;
  throw new GraftwayError("forbidden", `${call.caller.name} has no ${permission} access to ${path}.`);
}

/** The same caller's call, in another workspace. */
export function callIn(workspace: string, call: Call): Call {
  const { caller, signal } = call;
  return { caller, signal, workspace, notePermissionCheck: call.notePermissionCheck?.bind(call) };
}

/** For changing what all workspaces share. */
export function requireAdminEverywhere({ caller, signal }: Call, workspaces: Iterable<string>): void {
  for (const workspace of workspaces) requirePermission({ caller, signal, workspace }, "admin", Path.root);
}
