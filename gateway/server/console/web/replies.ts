// What the JSON API answers, as far as the console reads it. docs/http-api.md has the whole.

export type Json = null | boolean | number | string | readonly Json[] | JsonObject;

export interface JsonObject {
  readonly [name: string]: Json;
}

export interface ErrorJson {
  readonly kind: string;
  readonly message: string;
}

export interface SessionJson {
  readonly caller: string;
  readonly admin: boolean;
  readonly accessControl: boolean;
  readonly workspaces: readonly string[];
}

export interface ChildJson {
  readonly path: string;
  readonly name: string;
  readonly primaryType: string;
  /** The source that is mounted here. */
  readonly mounted?: string;
  readonly placeholder?: boolean;
}

export interface NodeJson extends ChildJson {
  readonly key: string;
  readonly mixinTypes: readonly string[];
  readonly etag: string;
  readonly properties: JsonObject;
}

export interface PageJson<Child> {
  readonly nodes: readonly Child[];
  readonly nextPageToken?: string;
}

export interface LockJson {
  readonly path?: string;
  readonly deep: boolean;
  readonly owner: string;
  readonly heldByStream: boolean;
  readonly expires: string;
}

export interface MountJson {
  readonly path: string;
  readonly source: string;
  readonly externalPath: string;
  readonly configured?: boolean;
}

export interface NodeDetails {
  readonly node: NodeJson;
  readonly types: JsonObject;
  readonly cache: "hit" | "miss" | "stale";
  readonly mount?: MountJson;
  readonly lock?: LockJson;
}

export interface TextPreview {
  readonly text: string;
  readonly truncated: boolean;
  readonly assumedEncoding?: string;
}

export interface ChangeJson {
  readonly type: "ready" | "resync" | "created" | "updated" | "removed" | "moved";
  readonly path: string;
  readonly resumeToken: string;
}

export type WatchLine = { readonly watch: number } & (
  ChangeJson | { readonly type: "failed"; readonly cause: ErrorJson }
);

export interface QueryLine {
  readonly columnNames?: readonly string[];
  readonly warnings?: readonly string[];
  readonly row?: JsonObject;
  readonly plan?: string;
  readonly unreadable?: readonly { readonly path: string; readonly message: string }[];
}

/** In milliseconds. */
export type Lifetime = number | "Infinity";

export interface SourceJson {
  readonly name: string;
  readonly connector: string;
  readonly state: "connecting" | "up" | "down";
  readonly error?: string;
  readonly writable: boolean;
  readonly watch: "live" | "degraded" | "off";
  readonly watchReason?: string;
  readonly ttl: Lifetime;
  readonly negativeTtl: Lifetime;
  readonly staleIfError: Lifetime;
  readonly hits: number;
  readonly misses: number;
  readonly stale: number;
  readonly cachedEntries: number;
  readonly cachedBytes: number;
}

export interface SourcesJson {
  readonly sources: readonly SourceJson[];
  readonly cacheBytes: number;
  readonly cacheMaxBytes: number;
}

export function isList(value: Json | undefined): value is readonly Json[] {
  return Array.isArray(value);
}

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === "object" && value !== null && !isList(value);
}

/** Names are data, so `constructor` must not find the prototype's. */
export function fieldOf(value: Json | undefined, name: string): Json | undefined {
  if (isList(value)) return value[Number(name)];
  return isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}
