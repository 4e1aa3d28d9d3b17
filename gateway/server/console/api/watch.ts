import { z } from "zod";
import { toError } from "../../../../model/error.js";
import type { ServedCall } from "../../access/served-call.js";
import type { Parts } from "../../../app/gateway.js";
import type { HttpRoute } from "../../http/route.js";
import { errorJson, linesRoute, type SendLines } from "./endpoint.js";
import { pathOf, target } from "./input.js";

const MAX_WATCHES = 100;

const watchInput = z.strictObject({
  ...target,
  depth: z.int().min(0).optional(),
  kinds: z.array(z.enum(["created", "updated", "removed", "moved"])).optional(),
  resumeToken: z.string().optional(),
});
const input = z.strictObject({ watches: z.array(watchInput).min(1).max(MAX_WATCHES) });

/** Several watches share one reply, because a browser opens only six connections to a host. */
export function watchRoute(parts: Parts): HttpRoute {
  async function follow(
    request: z.output<typeof watchInput>,
    watch: number,
    call: ServedCall,
    sendLines: SendLines,
  ): Promise<void> {
    try {
      for await (const event of parts.watches.watch(call, pathOf(parts, request), request))
        await sendLines([{ watch, ...event }]);
    } catch (thrown) {
      // One source's failure ends only its own watch. A fault of the gateway ends them all, and is logged.
      const error = toError(thrown);
      if (error.kind === "internal") call.abort(error);
      await sendLines([{ watch, type: "failed", cause: errorJson(error) }]);
    }
  }

  return linesRoute(
    parts,
    { method: "POST", path: "/watch", operation: { name: "Watch", effect: "read", span: "endless" }, input },
    async ({ watches }, call, sendLines) => {
      await Promise.all(watches.map((request, i) => follow(request, i, call, sendLines)));
      call.signal.throwIfAborted();
    },
  );
}
