import { identityOf, isWithinTick } from "../disk.js";
import { versionOf } from "../document.js";
import type { Entry } from "../tree.js";

/** What a watch last saw under a name. */
export type Known =
  /** Without a version, any hint counts as an update. */
  | { readonly kind: "file"; readonly version?: string }
  /** Without an identity, it may have been replaced since. */
  | { readonly kind: "folder"; readonly identity?: string };

export type Verdict = "created" | "updated" | "removed" | "reset";

export function knownOf({ stats }: Entry): Known {
  // Without a time of birth, a new folder on a reused inode would pass for the old one.
  if (stats.isDirectory())
    return { kind: "folder", identity: stats.birthtimeNs ? identityOf(stats) : undefined };
  return { kind: "file", version: isWithinTick(stats) ? undefined : versionOf(stats) };
}

/** What happened under a name, in order. A file that another was renamed over is the same node, updated. */
export function compare(before: Known | undefined, now: Known | undefined): Verdict[] {
  if (!before) return now ? ["created"] : [];
  if (!now) return ["removed"];

  if (before.kind === "file" && now.kind === "file") {
    return before.version !== undefined && before.version === now.version ? [] : ["updated"];
  }
  if (before.kind === "folder" && now.kind === "folder") {
    if (before.identity === undefined) return ["reset"];
    if (before.identity === now.identity) return [];
  }
  return ["removed", "created"];
}
