import { GraftwayError, quote } from "../../../model/error.js";

/** Ids become file names, and those in a backup come from outside. */
export function checkBlobId(id: string): string {
  if (/^[\w-][\w.-]{0,127}$/.test(id)) return id;
  throw new GraftwayError("invalid", `${quote(id)} cannot be a blob's id: use letters, digits, "-" and "_".`);
}

export function missingBlob(id: string): GraftwayError {
  return new GraftwayError("not-found", `The store no longer holds the blob ${id}.`);
}
