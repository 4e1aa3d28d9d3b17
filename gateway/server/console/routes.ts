import type { Parts } from "../../app/gateway.js";
import type { HttpRoute } from "../http/route.js";
import { contentRoutes } from "./api/content.js";
import { federationRoutes } from "./api/federation.js";
import { nodeRoutes } from "./api/nodes.js";
import { queryRoute } from "./api/query.js";
import { sessionRoute } from "./api/session.js";
import { watchRoute } from "./api/watch.js";
import { assetRoutes } from "./assets.js";

/** The console's pages, and the JSON API that they call. */
export function consoleRoutes(parts: Parts): HttpRoute[] {
  return [
    ...assetRoutes(),
    sessionRoute(parts),
    ...nodeRoutes(parts),
    ...contentRoutes(parts),
    watchRoute(parts),
    queryRoute(parts),
    ...federationRoutes(parts),
  ];
}
