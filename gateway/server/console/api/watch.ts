import { z } from "zod";
import { toError } from "../../../../model/error.js";
import type { Watches } from "../../../tree/watch/watches.js";
import type { ServedCall } from "../../access/served-call.js";
import type { RequestDecoder } from "../../grpc/request-decoder.js";
import { errorJson } from "../../http/replies.js";
import type { HttpRoute } from "../../http/route.js";
import { linesRoute, type SendLines } from "./endpoint.js";
import { target } from "./input.js";

const MAX_WATCHES = 100;

const watchInput = z.strictObject({
  ...target,
  depth: z.int().min(0).optional(),
  kinds: z.array(z.enum(["created", "updated", "removed", "moved"])).optional(),
  resumeToken: z.string().optional(),
});
const input = z.strictObject({ watches: z.array(watchInput).min(1).max(MAX_WATCHES) });

/** Several watches share one reply, because a browser opens only six connections to a host. */
export function watchRoute(watches: Watches, decode: RequestDecoder): HttpRoute {
  async function follow(
    request: z.output<typeof watchInput>,
    watch: number,
    call: ServedCall,
    sendLines: SendLines,
  ): Promise<void> {
    try {
      for await (const event of watches.watch(call, decode.pathOrKey(request), request))
        await sendLines([{ watch, ...event }]);
    } catch (thrown) {
      // One source's failure ends only its own watch. An internal error ends them all, and is logged.
      const error = toError(thrown);
      if (error.kind === "internal") call.abort(error);
      await sendLines([{ watch, type: "failed", cause: errorJson(error) }]);
    }
  }

  return linesRoute(
    { method: "POST", path: "/watch", rpc: "Watch", kind: "endless", input },
    async (body, call, sendLines) => {
      await Promise.all(body.watches.map((request, i) => follow(request, i, call, sendLines)));
      call.signal.throwIfAborted();
    },
  );
}
