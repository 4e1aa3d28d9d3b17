import type { Server } from "@grpc/grpc-js";
import { HealthImplementation } from "grpc-health-check";
import { repeat } from "../../base/repeat.js";
import type { Clock } from "../../base/clock.js";

const PAUSE = 250;

/** Serves gRPC health, which follows readiness. Returns a function that makes it say NOT_SERVING for good. */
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
  const stop = repeat(clock, PAUSE, () => Promise.resolve(isReady()).then(report));
  return () => {
    stop();
    report(false);
  };
}
