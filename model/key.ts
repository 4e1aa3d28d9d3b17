import { GraftwayError, quote } from "./error.js";
import { MAX_PATH_LENGTH } from "./limits.js";
import { Path } from "./path.js";

/** What a key says: a source, and either a stable id or a path in that source. */
export type KeyParts =
  | { readonly source: string; readonly id: string; readonly path?: undefined }
  | { readonly source: string; readonly path: Path; readonly id?: undefined };

/** The source name of the gateway's own tree. */
export const LOCAL = "local";

/** `source:id`. An id that could be taken for a path gets a backslash in front. */
export function printKey({ source, id, path }: KeyParts): string {
  if (id === undefined) return `${source}:${path}`;
  return id.startsWith("/") || id.startsWith("\\") ? `${source}:\\${id}` : `${source}:${id}`;
}

export function parseKey(key: string): KeyParts {
  if (key.length > MAX_PATH_LENGTH) {
    throw new GraftwayError("exhausted", `A key may have ${MAX_PATH_LENGTH} characters, not ${key.length}.`);
  }

  const colon = key.indexOf(":");
  const source = key.slice(0, colon);
  const rest = key.slice(colon + 1);
  if (colon < 1 || rest === "" || rest === "\\") {
    throw new GraftwayError(
      "invalid",
      `${quote(key)} is not a key. Pass a node's key exactly as you got it.`,
    );
  }

  if (rest.startsWith("/")) return { source, path: Path.parse(rest).canonicalize() };
  return { source, id: rest.startsWith("\\") ? rest.slice(1) : rest };
}
