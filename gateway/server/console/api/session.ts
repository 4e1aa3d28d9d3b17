import { z } from "zod";
import { Path } from "../../../../model/path.js";
import type { Parts } from "../../../app/gateway.js";
import type { HttpRoute } from "../../http/route.js";
import { jsonRoute } from "./endpoint.js";

/** Who the gateway takes the caller for. */
export function sessionRoute(parts: Parts): HttpRoute {
  return jsonRoute(
    parts,
    {
      method: "GET",
      path: "/session",
      operation: { name: "ListWorkspaces", effect: "read", span: "single" },
      input: z.strictObject({}),
    },
    async (_, call) => {
      // It throws if there is no such workspace.
      parts.federation.mountsOf(call.workspace);
      return {
        caller: call.caller.name,
        admin: call.caller.may("admin", call.workspace, Path.root),
        accessControl: parts.access.config.access !== undefined,
        workspaces: (await parts.workspaces.list(call)).map(({ name }) => name),
      };
    },
  );
}
