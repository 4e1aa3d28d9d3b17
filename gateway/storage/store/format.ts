import { GraftwayError } from "../../../model/error.js";

/** Rises when a store changes in a way that an older gateway would misread. */
export const FORMAT_VERSION = 2;

/** Returns a format that this version can open. */
export function checkFormat(format: unknown, place: string): number {
  if (format === FORMAT_VERSION || format === 1) return format;

  const fault =
    typeof format === "number" && format > FORMAT_VERSION
      ? `has format ${format}, and this version of Graftway reads format ${FORMAT_VERSION}. Upgrade Graftway.`
      : "has a damaged format mark. Restore a backup into an empty store.";
  throw new GraftwayError("refused", `The store in ${place} ${fault}`);
}
