import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { GraftwayError } from "../../../model/error.js";
import { andThen } from "../../base/waiting.js";
import { type Reader, table } from "./store.js";

/** Under FENCE_KEY: the id of a restore that has begun and not ended. Nobody else may use such a store. */
export const FENCE = table<string>("fence");
export const FENCE_KEY = "restoring";

export function checkUnfenced(reader: Reader): Awaitable<void> {
  return andThen(reader.get(FENCE, FENCE_KEY), refuseRestore);
}

function refuseRestore(id: string | undefined): void {
  if (id === undefined) return;

  throw new GraftwayError(
    "unavailable",
    'The store holds a restore that has not finished. If it was cut off, run "graftway restore" again, with --store or --config if no gateway is running.',
    { reason: "RESTORE_UNFINISHED" },
  );
}
