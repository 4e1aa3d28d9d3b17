import type { ChangeKind } from "../../model/change.js";
import { GraftwayError, hasKind, toError } from "../../model/error.js";
import { eventFromWire, kindsToWire } from "../../proto/convert/event.js";
import { NodeServiceService as NodeService } from "../../proto/gen/graftway/v1/node_service.js";
import type { Connection } from "./connection.js";
import { checkCount, type Target, targetOf } from "./values.js";

export interface WatchOptions {
  /** Levels below the node: 0 is the node alone, 1 adds its children. Default: all. */
  readonly depth?: number;
  /** Default: all. `ready` and `resync` always arrive. */
  readonly kinds?: readonly ChangeKind[];
  /** Go on after the event that carried this token. */
  readonly resumeToken?: string;
  /** Ends the loop, without an error. */
  readonly signal?: AbortSignal;
  /** Called when the watch is cut off. Another `ready` event says that it is back. */
  readonly onDisconnect?: (error: GraftwayError) => void;
}

export interface WatchEvent {
  /** After `resync`, read the path again: events were lost. */
  readonly type: ChangeKind | "ready" | "resync";
  readonly path: string;
  /** The old path of a moved node. */
  readonly from?: string;
  readonly resumeToken: string;
}

const MAX_UINT32 = 2 ** 32 - 1;

export async function* watch(
  connection: Connection,
  target: Target,
  options: WatchOptions,
): AsyncGenerator<WatchEvent, void, undefined> {
  try {
    yield* reconnecting(connection, target, options);
  } catch (error) {
    if (!options.signal?.aborted && !connection.closed) throw error;
  }
}

async function* reconnecting(connection: Connection, target: Target, options: WatchOptions) {
  const { depth = Infinity, kinds = [], signal } = options;
  const request = {
    target: targetOf(target),
    workspace: connection.workspace,
    depth: depth === Infinity ? undefined : checkCount(depth, "depth", MAX_UINT32),
    kinds: kindsToWire(kinds),
  };
  let resumeToken = options.resumeToken ?? "";
  // Absent until the first event: a watch that never started fails, so that a wrong address is noticed.
  let failures: number | undefined;

  while (true) {
    let cause = new GraftwayError("unavailable", "The gateway ended the watch.");
    try {
      for await (const reply of connection.stream(
        NodeService.watch,
        { ...request, resumeToken },
        { signal },
      )) {
        const { from, ...event } = eventFromWire(reply);
        resumeToken = event.resumeToken || resumeToken;
        failures = 0;
        yield { ...event, path: reply.path, ...(from && { from: reply.fromPath }) };
      }
    } catch (error) {
      if (!hasKind(error, "unavailable")) throw error;
      cause = toError(error);
    }

    if (failures === undefined) throw cause;
    if (failures === 0) options.onDisconnect?.(cause);
    await connection.pause(failures++, signal);
  }
}
