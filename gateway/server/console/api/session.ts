import { z } from "zod";
import { Path } from "../../../../model/path.js";
import type { Workspaces } from "../../../features/workspaces/workspaces.js";
import type { Federation } from "../../../tree/federation/federation.js";
import type { AccessControl } from "../../access/access-control.js";
import type { HttpRoute } from "../../http/route.js";
import { jsonRoute } from "./endpoint.js";

/** Tells the console who the caller is, and which workspaces it may see. */
export function sessionRoute(
  federation: Federation,
  workspaces: Workspaces,
  access: AccessControl,
): HttpRoute {
  return jsonRoute(
    { method: "GET", path: "/session", rpc: "ListWorkspaces", input: z.strictObject({}) },
    async (_, call) => {
      // This throws if there is no such workspace.
      federation.mountsOf(call.workspace);
      return {
        caller: call.caller.name,
        admin: call.caller.may("admin", call.workspace, Path.root),
        accessControl: access.config.access !== undefined,
        workspaces: (await workspaces.list(call)).map(({ name }) => name),
      };
    },
  );
}
