import { GraftwayError, noSuchWorkspace, quote } from "../../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import type { Reader } from "../../storage/store/store.js";
import { WORKSPACES } from "../../tree/federation/projection-records.js";

/** Names are parts of the store's keys, of URLs and of command lines. */
export function checkWorkspaceName(name: string): void {
  if (/^[A-Za-z0-9][\w.-]{0,63}$/.test(name)) return;
  throw new GraftwayError(
    "invalid",
    `${quote(name)} cannot be a workspace's name. Use up to 64 of A-Z, a-z, 0-9, "_", "-" and ".", starting with a letter or a digit.`,
  );
}

/** What a gateway holds in memory may lag, so a transaction that leaves records for a workspace asks the store. */
export async function checkExists(reader: Reader, ...names: readonly string[]): Promise<void> {
  for (const name of names) {
    if (name === DEFAULT_WORKSPACE || (await reader.get(WORKSPACES, name))) continue;
    throw noSuchWorkspace(name);
  }
}
