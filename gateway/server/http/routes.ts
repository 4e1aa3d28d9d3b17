import { consoleRoutes } from "../console/routes.js";
import type { Parts } from "../../app/gateway.js";
import { monitoringRoutes } from "./monitoring.js";
import type { HttpRoute } from "./route.js";

/** Everything that the HTTP port serves. */
export const ROUTES: readonly ((parts: Parts) => HttpRoute[])[] = [monitoringRoutes, consoleRoutes];
