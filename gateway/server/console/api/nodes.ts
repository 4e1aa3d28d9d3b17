import { z } from "zod";
import { duration } from "../../../../connectors/sdk/units.js";
import { nodeJson } from "../../../../model/plain-json.js";
import { isList, isObject, mapProperties, typed, type Value } from "../../../../model/value.js";
import type { Call } from "../../../base/call.js";
import type { Locks, VisibleLock } from "../../../features/locks/locks.js";
import type { Federation } from "../../../tree/federation/federation.js";
import type { ListedChild } from "../../../tree/federation/listed-page.js";
import type { Place } from "../../../tree/federation/mount-table.js";
import type { RequestDecoder } from "../../grpc/request-decoder.js";
import type { HttpRoute } from "../../http/route.js";
import { jsonRoute } from "./endpoint.js";
import { count, target } from "./input.js";

type TypeShape = string | readonly TypeShape[] | { readonly [name: string]: TypeShape };

const nodeInput = z.strictObject({ ...target, maxAge: duration.optional() });
const childrenInput = nodeInput.extend({
  pageSize: count.optional(),
  pageToken: z.string().optional(),
  brief: z.stringbool().default(false),
});

export function nodeRoutes(federation: Federation, locks: Locks, decode: RequestDecoder): HttpRoute[] {
  async function getNode(input: z.output<typeof nodeInput>, call: Call): Promise<object> {
    const found = await federation.tree(call).get(decode.pathOrKey(input), { maxAge: input.maxAge });
    const lock = await locks.get(call, found.node.path);
    return {
      node: nodeJson(found.node),
      types: typesOf(found.node.properties),
      cache: found.cache,
      mount: mountOf(call, found.place),
      lock: lock && lockJson(lock),
    };
  }

  async function listChildren(input: z.output<typeof childrenInput>, call: Call): Promise<object> {
    const { brief, pageSize, pageToken, maxAge } = input;
    const tree = brief ? federation.tree(call).brief() : federation.tree(call);
    const page = await tree.list(decode.pathOrKey(input), { pageSize, pageToken, maxAge });

    const nodes = page.children.map((child) => childJson(call, child, brief));
    return { nodes, nextPageToken: page.nextPageToken, cache: page.cache };
  }

  return [
    jsonRoute({ method: "GET", path: "/node", rpc: "GetNode", input: nodeInput }, getNode),
    jsonRoute({ method: "GET", path: "/children", rpc: "ListChildren", input: childrenInput }, listChildren),
  ];
}

function childJson(call: Call, { node, place, isPlaceholder }: ListedChild, isBrief: boolean): object {
  const { path, name, primaryType } = node;
  return {
    ...(isBrief ? { path, name, primaryType } : nodeJson(node)),
    mounted: place.path.equals(place.mount.path) ? mountOf(call, place)?.source : undefined,
    placeholder: isPlaceholder || undefined,
  };
}

/** As in the list of mounts, a caller learns of a mount only if it may read all of it. */
function mountOf(
  { caller, workspace }: Call,
  { mount }: Place,
): Record<"source" | "path" | "externalPath", string> | undefined {
  if (caller.sees(workspace, mount.path) !== "all") return undefined;
  return { source: mount.source.name, path: String(mount.path), externalPath: String(mount.externalPath) };
}

/** What plain JSON loses: the shape of a value, with the name of a type in place of each leaf. */
function typesOf(value: Value): TypeShape {
  if (isList(value)) return value.map(typesOf);
  if (isObject(value)) return mapProperties(value, typesOf);

  const leaf = typed(value);
  return leaf.type === "tagged" ? `tagged:${leaf.tag}` : leaf.type;
}

function lockJson({ path, isDeep, owner, takenBy, isHeldByStream, created, expires }: VisibleLock): object {
  const times = { created: new Date(created), expires: new Date(expires) };
  return { path, deep: isDeep, owner, takenBy, heldByStream: isHeldByStream, ...times };
}
