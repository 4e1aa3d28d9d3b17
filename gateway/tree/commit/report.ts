import type { Change } from "../../../model/change.js";
import type { Written } from "../../../model/operation.js";
import type { SourceEvent } from "../../sources/changes/events.js";
import { etagOf, keyOfDocument } from "../../sources/connections/document.js";
import type { Effect } from "./rule.js";

/** What the change feed is told of a write. */
export function eventOf(effect: Effect): SourceEvent {
  const { to, after } = effect;
  return {
    kind: "source",
    source: to.mount.source.id,
    change: changeOf(effect),
    etag: after && etagOf(after),
  };
}

/** What the client is told of a write. */
export function writtenOf({ to, before, after }: Effect): Written {
  const key = keyOfDocument(to.mount.source.name, to.sourcePath, after ?? before);
  return { path: to.path, key, etag: after ? etagOf(after) : "" };
}

function changeOf({ write, to }: Effect): Change {
  switch (write.op) {
    case "create":
      return { type: "created", path: to.sourcePath };
    case "patch":
      return { type: "updated", path: to.sourcePath };
    case "remove":
      return { type: "removed", path: write.path };
    case "move":
    case "reorder":
      return { type: "moved", from: write.path, path: to.sourcePath };
  }
}
