import { contentRoutes } from "../server/console/api/content.js";
import { federationRoutes } from "../server/console/api/federation.js";
import { nodeRoutes } from "../server/console/api/nodes.js";
import { queryRoute } from "../server/console/api/query.js";
import { sessionRoute } from "../server/console/api/session.js";
import { watchRoute } from "../server/console/api/watch.js";
import { assetRoutes } from "../server/console/assets.js";
import { monitoringRoutes } from "../server/http/monitoring.js";
import type { HttpRoute } from "../server/http/route.js";
import type { Features } from "./features.js";

/** Everything that the HTTP port serves: probes and metrics, the console's pages, and the JSON API. */
export function httpRoutes(features: Features): HttpRoute[] {
  const { access, decode, federation } = features;
  return [
    ...monitoringRoutes(features.metrics, features.isReady, access),
    ...assetRoutes(),
    sessionRoute(federation, features.workspaces, access),
    ...nodeRoutes(federation, features.locks, decode),
    ...contentRoutes(federation, decode),
    watchRoute(features.watches, decode),
    queryRoute(features.queries),
    ...federationRoutes(features.projections, features.sourceControl, decode),
  ];
}
