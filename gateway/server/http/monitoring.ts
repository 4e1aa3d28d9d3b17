import type { Parts } from "../../app/gateway.js";
import { send } from "./replies.js";
import { admitted, type Exchange, type HttpRoute } from "./route.js";

const TEXT = "text/plain; charset=utf-8";

/** Liveness, readiness and metrics. The probes need no credentials, and tell nothing but their answer. */
export function monitoringRoutes(parts: Parts): HttpRoute[] {
  const { access, metrics, isReady } = parts;

  function sendReadiness({ response }: Exchange): void {
    if (isReady()) send(response, 200, TEXT, "ready\n");
    else send(response, 503, TEXT, "not ready: the store cannot be reached\n");
  }

  async function sendMetrics({ response }: Exchange): Promise<void> {
    send(response, 200, metrics.contentType, await metrics.scrape());
  }
  const sendGuarded = admitted(parts, { name: "metrics", effect: "metrics", span: "single" }, sendMetrics);

  return [
    { method: "GET", path: "/healthz", handle: ({ response }) => send(response, 200, TEXT, "alive\n") },
    { method: "GET", path: "/readyz", handle: sendReadiness },
    {
      method: "GET",
      path: "/metrics",
      handle: (exchange) => (access.config.access?.publicMetrics ? sendMetrics : sendGuarded)(exchange),
    },
  ];
}
