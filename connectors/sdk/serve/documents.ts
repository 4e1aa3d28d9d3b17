// Documents, scopes and changes on the wire of ConnectorService, in both directions.

import type { Change } from "../../../model/change.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Scope } from "../../../model/scope.js";
import { propertiesFromWire, propertiesToWire } from "../../../proto/convert/value.js";
import * as wire from "../../../proto/gen/graftway/v1/connector_service.js";
import type { CheckedDocument, CheckedPage } from "../checked-connector.js";
import type { Child, Document, Page } from "../connector.js";

export const MAX_UINT32 = 2 ** 32 - 1;

const EVENT_TYPES: Record<Change["type"], wire.SourceEventType> = {
  created: wire.SourceEventType.CREATED,
  updated: wire.SourceEventType.UPDATED,
  removed: wire.SourceEventType.REMOVED,
  moved: wire.SourceEventType.MOVED,
  reset: wire.SourceEventType.RESET,
};

export function pathFromWire(text: string): Path {
  const path = Path.parse(text);
  if (text.startsWith("/") && path.isNormalized) return path;
  throw new GraftwayError("invalid", `${quote(text)} is not an absolute path without "." and "..".`);
}

export function documentToWire(document: CheckedDocument): wire.Document {
  return {
    type: document.type,
    mixins: [...document.mixins],
    properties: propertiesToWire(document.properties),
    id: document.id ?? "",
    parentId: document.parentId ?? "",
    version: document.version ?? "",
    ttlMilliseconds: document.ttl,
    queryable: document.queryable,
    leaf: document.leaf ?? false,
  };
}

export function documentFromWire(document: wire.Document): Document {
  return {
    type: document.type || undefined,
    mixins: document.mixins,
    properties: propertiesFromWire(document.properties),
    id: document.id || undefined,
    parentId: document.parentId || undefined,
    version: document.version || undefined,
    ttl: document.ttlMilliseconds,
    queryable: document.queryable,
    leaf: document.leaf || undefined,
  };
}

export function pageToWire({ children, next = "" }: CheckedPage): wire.ChildPage {
  return {
    children: children.map(({ name, index, document }) => {
      return { name, index, document: document && documentToWire(document) };
    }),
    next,
  };
}

export function pageFromWire({ children, next }: wire.ChildPage): Page {
  return { children: children.map(childFromWire), next: next || undefined };
}

function childFromWire({ name, index, document }: wire.Child): Child {
  if (document) return { ...documentFromWire(document), name, index: index || 1 };
  if (index <= 1) return name;
  throw new GraftwayError("invalid", `The child ${quote(name)} has an index, so it needs its document.`);
}

export function scopeToWire({ path, depth }: Scope): wire.Scope {
  return { path: path.toString(), depth: depth > MAX_UINT32 ? undefined : depth };
}

export function scopeFromWire(scope: wire.Scope | undefined): Scope {
  return { path: pathFromWire(scope?.path ?? ""), depth: scope?.depth ?? Infinity };
}

export function changeToWire(change: Change): wire.ConnectorServiceWatchResponse {
  const fromPath = change.type === "moved" ? change.from.toString() : "";
  return { type: EVENT_TYPES[change.type], path: change.path.toString(), fromPath };
}

/** A type that this version does not know is a reset, which covers every kind of change. */
export function changeFromWire(event: wire.ConnectorServiceWatchResponse): Change {
  const path = pathFromWire(event.path);
  if (event.type === EVENT_TYPES.moved) return { type: "moved", path, from: pathFromWire(event.fromPath) };

  const type = (["created", "updated", "removed"] as const).find((each) => EVENT_TYPES[each] === event.type);
  return type ? { type, path } : { type: "reset", path };
}
