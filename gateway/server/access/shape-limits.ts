import { GraftwayError } from "../../../model/error.js";
import type { LimitSettings } from "./settings.js";

export function checkBatchSize(size: number, { batchSize }: LimitSettings): void {
  if (size <= batchSize) return;
  throw new GraftwayError(
    "exhausted",
    `A batch may ask for ${batchSize} nodes (limits.batchSize), not ${size}.`,
  );
}
