import { GraftwayError, quote } from "../../model/error.js";
import { FILE } from "../../model/node.js";
import type { GraftwayClient } from "../typescript/client.js";

export interface DestinationFlags {
  /** False with `-T`. */
  readonly targetDirectory: boolean;
}

/**
 * Decides, as a shell does, whether the last argument of `put`, `cp` or `mv` is the new path itself or the
 * folder to go into. Any node but a file counts as a folder. The name is asked for only if it is needed.
 */
export async function destinationOf(
  client: GraftwayClient,
  destination: string,
  sources: number,
  { targetDirectory }: DestinationFlags,
): Promise<(segment: () => string) => string> {
  const existing = await client.find(destination, { maxAge: 0, whole: false });
  const isFolder = existing ? existing.primaryType !== FILE : destination.endsWith("/");
  const path = existing?.path ?? destination;
  if (isFolder && targetDirectory) return (segment) => childPath(path, segment());

  if (sources > 1 || (destination.endsWith("/") && targetDirectory)) {
    throw new GraftwayError("invalid", `${quote(destination)} is not a folder to put things into.`);
  }
  return () => path;
}

export function childPath(parent: string, segment: string): string {
  return parent.endsWith("/") ? parent + segment : `${parent}/${segment}`;
}

/** Splits `SOURCE... DESTINATION`. */
export function splitPaths(
  first: string,
  rest: readonly string[],
): { sources: string[]; destination: string } {
  return { sources: [first, ...rest.slice(0, -1)], destination: rest.at(-1) ?? "" };
}
