import type { AccessControl } from "../access/access-control.js";
import type { Metrics } from "../metrics/metrics.js";
import { send } from "./replies.js";
import type { HttpExchange, HttpRoute } from "./route.js";

const TEXT = "text/plain; charset=utf-8";

/** Liveness, readiness and metrics. The probes need no credentials, and tell nothing but their answer. */
export function monitoringRoutes(
  metrics: Metrics,
  isReady: () => boolean,
  access: AccessControl,
): HttpRoute[] {
  function sendReadiness({ response }: HttpExchange): void {
    if (isReady()) send(response, 200, TEXT, "ready\n");
    else send(response, 503, TEXT, "not ready: the store cannot be reached\n");
  }

  function sendMetrics(exchange: HttpExchange): Promise<void> {
    const scrape = async (): Promise<void> =>
      send(exchange.response, 200, metrics.contentType, await metrics.scrape());
    if (access.config.access?.publicMetrics) return scrape();
    return exchange.serve({ name: "metrics", effect: "metrics", kind: "unary" }, scrape);
  }

  return [
    { method: "GET", path: "/healthz", handle: ({ response }) => send(response, 200, TEXT, "alive\n") },
    { method: "GET", path: "/readyz", handle: sendReadiness },
    { method: "GET", path: "/metrics", handle: sendMetrics },
  ];
}
