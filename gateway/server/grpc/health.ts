import type { Server } from "@grpc/grpc-js";
import { HealthImplementation } from "grpc-health-check";
import type { Clock } from "../../base/clock.js";
import { repeat } from "../../base/repeat.js";

const CHECK_INTERVAL = 250;

/** Serves gRPC health checks from `isReady`. Returns a function for shutdown, after which they say NOT_SERVING. */
export function serveHealth(
  server: Server,
  services: readonly string[],
  isReady: () => boolean,
  clock: Clock,
): () => void {
  const health = new HealthImplementation();
  health.addToServer(server);

  let wasServing: boolean | undefined;
  function report(isServing: boolean): void {
    if (isServing === wasServing) return;

    wasServing = isServing;
    for (const name of ["", ...services]) health.setStatus(name, isServing ? "SERVING" : "NOT_SERVING");
  }

  report(isReady());
  const stop = repeat(clock, CHECK_INTERVAL, () => Promise.resolve(isReady()).then(report));
  return () => {
    stop();
    report(false);
  };
}
